"""A dispatcher that compiles a kernel's callees only as parts of it."""

from collections.abc import Callable
from typing import Any

from numba.core import compiler, typing
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.types.misc import unliteral

from destruct.runtime.tuned.cache import KernelCache
from destruct.runtime.tuned.compiler import Callee, Compiler


class Dispatcher(CPUDispatcher):  # type: ignore[misc]
    """numba would make a whole entry point of every callee, and one for each constant that a caller passes to it."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any], allocates: bool) -> None:
        options = {**options, "nopython": True, "no_cfunc_wrapper": True, "_nrt": allocates}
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
