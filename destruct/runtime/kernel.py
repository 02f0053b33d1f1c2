"""The one decorator that sets numba's options."""

from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

from numba.core import compiler, typing
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.types.misc import unliteral

from destruct.runtime.compiler import Callee, Compiler
from destruct.runtime.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])


class _Dispatcher(CPUDispatcher):  # type: ignore[misc]
    """numba would make a whole entry point of every callee, and one for each constant that a caller passes to it."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=options, pipeline_class=Compiler)
        self._cache = KernelCache(function)
        self._as_callee: dict[tuple[Any, ...], Any] = {}  # signatures, by the types of the arguments

    def get_call_template(self, args: Any, kws: Any) -> Any:
        parameters, types = self._compiler.fold_argument_types(tuple(map(unliteral, args)), kws)
        with global_compiler_lock:
            if (types := tuple(types)) not in self._as_callee:
                self._as_callee[types] = self._compile_callee(types)
        template = typing.make_concrete_template(self.__name__, self.__name__, [self._as_callee[types]])
        return template, parameters, types, {}

    def get_overload(self, sig: Any) -> Any:
        return self, tuple(sig)

    def _compile_callee(self, types: tuple[Any, ...]) -> Any:
        flags, library = compiler.Flags(), Callee(self.targetctx.codegen(), self.__name__)
        self.targetdescr.options.parse_as_flags(flags, self.targetoptions)
        flags.no_compile = flags.no_cpython_wrapper = True
        made = Compiler(self.typingctx, self.targetctx, library, types, None, flags, {}).compile_extra(self.py_func)
        self.targetctx.insert_user_function(self.get_overload(types), made.fndesc, [library])
        return made.signature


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
        return cast(F, _Dispatcher(target, options))

    return decorate if function is None else decorate(function)
