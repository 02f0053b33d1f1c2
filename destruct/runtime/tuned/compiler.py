"""A shorter way through numba and LLVM than numba's own, since a user's first run waits for it."""

from collections.abc import Iterator
from contextlib import contextmanager
from graphlib import TopologicalSorter
from typing import Any

from llvmlite.binding import Linkage
from numba.core import compiler, typed_passes, types, untyped_passes
from numba.core.codegen import JITCodeLibrary

# These serve what kernels do without: closures, comprehensions, `with`, and branching on types or literals.
_UNUSED_PASSES = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.InlineInlinables,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    untyped_passes.RewriteSemanticConstants,
    untyped_passes.DeadBranchPrune,
    typed_passes.AnnotateTypes,
)
# These release arrays, and fuse array expressions.
_PASSES_FOR_ALLOCATING = (typed_passes.IRLegalization, typed_passes.NopythonRewrites)

_scalar_signatures: dict[tuple[Any, ...], Any] = {}  # by the function's type and its arguments' types


class Compiler(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        state = self.state
        if state.library is None:
            state.library = _Entry(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.enable_object_caching()
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        unused = _UNUSED_PASSES if state.flags.nrt else _UNUSED_PASSES + _PASSES_FOR_ALLOCATING
        manager.passes = [(each, purpose) for each, purpose in manager.passes if each not in unused]
        manager.finalize()
        return [manager]

    def compile_extra(self, func: Any) -> Any:
        with _remembering_signatures():
            return super().compile_extra(func)


class Callee(JITCodeLibrary):  # type: ignore[misc]
    """Code that is left as it is, until an entry point links it in and optimises all of it at once."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True


class _Entry(JITCodeLibrary):  # type: ignore[misc]
    """A kernel that Python calls."""

    _linking_libraries: list[Any]

    def add_ir_module(self, module: Any) -> None:
        if module.name == "wrapper":  # it only unpacks the arguments, but is often longer than the kernel
            for function in module.functions:
                if not function.is_declaration:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        """Nothing outside calls the callees, so LLVM may drop the unused parts of the arrays that they are passed."""
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and function.name.startswith("_ZN"):
                function.linkage = Linkage.internal
        super()._optimize_final_module()

    def finalize(self) -> None:
        """Link each callee once, and after its callers: the linker drops what nothing refers to yet."""
        callees, waiting = {}, [self]
        while waiting:
            if (library := waiting.pop()) not in callees:
                callees[library] = library._linking_libraries if isinstance(library, Callee | _Entry) else []
                waiting += callees[library]
        *self._linking_libraries, _ = TopologicalSorter(callees).static_order()
        self._linking_libraries.reverse()
        super().finalize()


@contextmanager
def _remembering_signatures() -> Iterator[None]:
    """numba would search all the meanings of `+` again for each one in the source, and on each round of inference."""
    functions: Any = types.Function
    search = functions.get_call_type

    def remember(function: Any, context: Any, args: Any, kws: Any) -> Any:
        if kws or not all(isinstance(each, types.Number | types.Boolean) for each in args):
            return search(function, context, args, kws)
        if (key := (function, *args)) not in _scalar_signatures:
            _scalar_signatures[key] = search(function, context, args, kws)
        return _scalar_signatures[key]

    functions.get_call_type = remember  # numba holds its compiler's lock all this while
    try:
        yield
    finally:
        functions.get_call_type = search
