"""How a kernel is compiled.

Left to itself, numba optimises a function, and makes machine code and Python wrappers for it, even
if only other kernels call it; then it does so again inside every caller. Here such a call only
lowers the function, and the kernel that Python called is optimised once, as a whole.
"""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler, registry, types
from numba.extending import lower_builtin, type_callable

from pfar_engine.numerics.kernel_cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


def kernel(function: _Function) -> _Function:
    """Compile with numba. Sums may be reordered so that they vectorise; NaN keeps its meaning."""
    if numba.config.DISABLE_JIT:
        return function
    options = _OPTIONS | {"nopython": True, "nogil": True, "no_cfunc_wrapper": True}
    dispatcher = _Kernel(function, targetoptions=options)
    dispatcher._cache = KernelCache(function)
    return cast(_Function, dispatcher)


class _Kernel(registry.CPUDispatcher):  # type: ignore[misc]
    @property
    def _numba_type_(self) -> Any:
        """What other kernels see."""
        return _as_subroutine(self.py_func) if hasattr(self, "_type") else super()._numba_type_


class _Unoptimised(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into its callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@cache
def _as_subroutine(function: Callable[..., Any]) -> Any:
    @wraps(function)
    def typer(*arguments: Any) -> Any:
        return _lowered(function, tuple(map(types.unliteral, arguments))).signature

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lowered = _lowered(function, signature.args)
        context.add_linking_libs([lowered.library])
        return context.call_internal(builder, lowered.fndesc, signature, arguments)

    type_callable(typer)(lambda context: typer)
    lower_builtin(typer, types.VarArg(types.Any))(call)
    registry.cpu_target.target_context.refresh()
    return registry.cpu_target.typing_context.resolve_value_type(typer)


@cache
def _lowered(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    target = registry.cpu_target
    flags = target.options.parse_as_flags(compiler.Flags(), _OPTIONS | {"nopython": True})
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    library = _Unoptimised(target.target_context.codegen(), function.__qualname__)
    lowered = compiler.compile_extra(
        target.typing_context, target.target_context, function, arguments, None, flags, {}, library
    )
    # A function that returns arrays allocates them, so inlining it would gain nothing.
    if not isinstance(lowered.signature.return_type, types.Number | types.Boolean | types.NoneType):
        library.get_function(lowered.fndesc.llvm_func_name).add_function_attribute("noinline")
    return lowered
