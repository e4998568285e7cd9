"""Numba's compiler, set up for scalar loops. It gives the same results in two thirds of the time.

Numba optimises each function three times over, to prune reference counts, and makes machine code even of a
helper that is then inlined. Scalar loops count no references, so one round on the whole kernel is enough.
This rests on Numba's private parts, so ``jit`` uses it only with the versions that it has been run with.
"""

import operator
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from types import CodeType
from typing import Any

from llvmlite import binding
from numba import njit, types
from numba.core import ir
from numba.core.caching import FunctionCache, NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.untyped_passes import InlineClosureLikes, IRProcessing
from numba.extending import intrinsic

_SCALARS = (types.Number, types.Boolean)


def lean_dispatcher(function: Callable[..., Any], options: Any, inner: bool) -> Any:
    """A kernel, or if it is ``inner`` a helper. With no reference counts, a slice of an array is free."""
    options = options | {
        "_nrt": False,
        "no_rewrites": True,
        "no_cfunc_wrapper": True,
        "no_cpython_wrapper": inner,
    }
    dispatcher: Any = njit(pipeline_class=_LeanCompiler, **options)(function)
    if not inner:
        dispatcher._cache = _LateCache(function)
    return dispatcher


class _LateCache:
    """Numba's cache on disk, opened only when its kernel is first called."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @cached_property
    def _cache(self) -> Any:
        with suppress(RuntimeError):  # A read-only install and no home folder.
            return FunctionCache(self._function)
        return NullCache()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import all that it can compile, which scalar code has no use for."""
        if isinstance(self._cache, NullCache):
            return None
        with self._cache._guard_against_spurious_io_errors():
            found = self._cache._load_overload(signature, context)
            # Two processes that save a kernel at once, for different types, can leave its index wrong.
            return found if found is not None and found.signature.args == tuple(signature) else None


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


def _chooser(replaces: Any) -> Any:
    """Python's ``min`` or ``max`` of two numbers. Numba's own compiles a function for each pair of types."""

    def typing(typing_context: Any, first: Any, second: Any) -> Any:
        kind = types.unliteral(typing_context.unify_types(first, second))

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            better = context.get_function(replaces, types.boolean(kind, kind))(builder, values[::-1])
            return builder.select(better, values[1], values[0])

        return kind(kind, kind), emit

    return intrinsic(typing)


_CHOOSERS = {min: _chooser(operator.lt), max: _chooser(operator.gt)}


@register_pass(mutates_CFG=False, analysis_only=False)
class _UseChoosers(FunctionPass):
    _name = "use_choosers"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        assignments = [one for block in state.func_ir.blocks.values() for one in block.find_insts(ir.Assign)]
        calls = (
            one.value for one in assignments if isinstance(one.value, ir.Expr) and one.value.op == "call"
        )
        given_two = {call.func.name for call in calls if len(call.args) == 2}
        for one in assignments:
            if one.target.name in given_two and isinstance(one.value, ir.Global):
                one.value.value = _CHOOSERS.get(one.value.value, one.value.value)
        return True


class _Typing:
    """Numba's typing context, but it works out only once what a function gives for some types of scalar."""

    def __init__(self, context: Any) -> None:
        self._context = context
        self._resolve = cache(lambda function, kinds: context.resolve_function_type(function, kinds, {}))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, kinds: Any, options: Any) -> Any:
        if options or not all(isinstance(kind, _SCALARS) for kind in kinds):
            return self._context.resolve_function_type(function, kinds, options)
        return self._resolve(function, tuple(kinds))


_typing_of = cache(_Typing)


class _LeanCompiler(Compiler):
    """A ``pipeline_class`` for functions that count no references."""

    state: Any

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        library = _HelperLibrary if state.flags.no_cpython_wrapper else _KernelLibrary
        state.library = library(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        state.typingctx = _typing_of(state.typingctx)
        return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        if not any(isinstance(constant, CodeType) for constant in self.state.func_id.code.co_consts):
            pipeline.passes[:] = [entry for entry in pipeline.passes if entry[0] is not InlineClosureLikes]
        pipeline.add_pass_after(_UseChoosers, IRProcessing)
        pipeline.finalize()
        return [pipeline]
