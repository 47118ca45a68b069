"""The quick way to compile a kernel. It uses numba's private classes: see `compiling.py`.

Left to itself, numba optimises a function, and makes machine code and Python wrappers for it, even
if only other kernels call it; then it does so again inside every caller. Here such a call only
lowers the function, and the kernel that Python called is optimised once, as a whole.
"""

import gc
from collections.abc import Callable
from functools import cache, wraps
from typing import Any

from numba.core import codegen, compiler, registry, types
from numba.core.types.misc import NoneType, VarArg, unliteral
from numba.extending import lower_builtin, type_callable

from pfar_engine.numerics.kernel_cache import KernelCache
from pfar_engine.numerics.kernel_options import COMPACT, OPTIONS

_OPTIONS = OPTIONS | {"nopython": True}


def linked_kernel(function: Callable[..., Any]) -> Any:
    options = _OPTIONS | {"nogil": True, "no_cfunc_wrapper": True}
    dispatcher = _Kernel(function, targetoptions=options, pipeline_class=_Compiler)
    dispatcher._cache = KernelCache(function)
    return dispatcher


class _Kernel(registry.CPUDispatcher):  # type: ignore[misc]
    @property
    def _numba_type_(self) -> Any:
        """What other kernels see."""
        return _as_subroutine(self.py_func) if hasattr(self, "_type") else super()._numba_type_

    def compile(self, signature: Any) -> Any:
        # The compiler makes millions of objects, which the collector would search again and again.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile(signature)
        finally:
            if was_collecting:
                gc.enable()


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    is_compact = False

    def _optimize_functions(self, module: Any) -> None:
        """Unlike numba's own, this builds no pass manager for mere declarations."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                if self.is_compact:
                    function.add_function_attribute("optsize")
                manager, builder = self._codegen._function_pass_manager()
                manager.run(function, builder)


class _LinkedOnly(_Library):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Compiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        kind = _LinkedOnly if self.state.flags.no_compile else _Library
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.is_compact = function in COMPACT
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


@cache
def _as_subroutine(function: Callable[..., Any]) -> Any:
    @wraps(function)
    def typer(*arguments: Any) -> Any:
        return _lowered(function, tuple(map(unliteral, arguments))).signature

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lowered = _lowered(function, signature.args)
        context.add_linking_libs([lowered.library])
        return context.call_internal(builder, lowered.fndesc, signature, arguments)

    type_callable(typer)(lambda context: typer)
    lower_builtin(typer, VarArg(types.Any))(call)
    registry.cpu_target.target_context.refresh()
    return registry.cpu_target.typing_context.resolve_value_type(typer)


@cache
def _lowered(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    target = registry.cpu_target
    flags = target.options.parse_as_flags(compiler.Flags(), _OPTIONS)
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    lowered = compiler.compile_extra(
        target.typing_context, target.target_context, function, arguments, None, flags, {},
        pipeline_class=_Compiler,
    )  # fmt: skip
    # A function that returns arrays allocates them, so inlining it would gain nothing.
    if not isinstance(lowered.signature.return_type, types.Number | types.Boolean | NoneType):
        compiled = lowered.library.get_function(lowered.fndesc.llvm_func_name)
        compiled.add_function_attribute("noinline")
    return lowered
