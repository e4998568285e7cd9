"""Numba's compiler, with less work for LLVM.

Numba optimises each function three times over, to prune reference counts, and makes machine code even of a
helper that is then inlined. Scalar loops count no references, so one round on the whole kernel is enough.
These classes override private methods. If a later Numba renames those, kernels compile as slowly as others.
"""

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _KernelLibrary(JITCodeLibrary):
    _codegen: Any

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        # Most loops here are short, so taking several vectors at a time would leave all to the remainder.
        tuning.loop_vectorization, tuning.loop_interleaving = True, False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _HelperLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        """That is done where it is inlined."""

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # Kernels get this copy. The original need not become machine code.
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()


class LeanCompiler(Compiler):
    """A ``pipeline_class`` for functions that count no references."""

    def compile_extra(self, function: Any) -> Any:
        state: Any = self.state
        library = _HelperLibrary if state.flags.no_cpython_wrapper else _KernelLibrary
        state.library = library(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        return super().compile_extra(function)
