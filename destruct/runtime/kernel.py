"""The one decorator that sets numba's options."""

from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

from numba.core.registry import CPUDispatcher
from numba.core.types.misc import unliteral

from destruct.runtime.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])


class _Dispatcher(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, args: Any, kws: Any) -> Any:
        # numba would compile a callee afresh for every constant that a caller passes to it.
        return super().get_call_template(tuple(unliteral(argument) for argument in args), kws)


@overload
def kernel(function: F) -> F: ...
@overload
def kernel(*, allocates: bool) -> Callable[[F], F]: ...
def kernel(function: F | None = None, *, allocates: bool = True) -> F | Callable[[F], F]:
    """Compile a function on its first call. It runs without the GIL, and is cached on disk.

    With `allocates=False` it may make no arrays (views are fine, but cannot be returned). In exchange it counts no
    references, which in a small function that is passed arrays can cost more than the work itself.
    """

    def decorate(target: F) -> F:
        options = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": allocates}
        dispatcher = _Dispatcher(target, targetoptions=options)
        dispatcher._cache = KernelCache(target)
        return cast(F, dispatcher)

    return decorate if function is None else decorate(function)
