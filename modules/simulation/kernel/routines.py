"""Compiling the kernel's functions as one program.

Numba optimizes and emits every function together with all that it calls, which for a deep call tree takes many
minutes. A kernel function is instead translated only as far as LLVM's intermediate form; the entry point links them
all, and is optimized once. This uses numba's compiler classes, so `pyproject.toml` caps numba at the version tested.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar, cast

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Flags, compile_extra
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from modules.simulation.kernel import checked

Function = TypeVar("Function", bound=Callable[..., Any])


def routine(function: Function) -> Function:
    """Make a function callable from the kernel. It may use numbers and records, but not arrays or keywords."""
    return _register(function, always_inline=False)


def inlined(function: Function) -> Function:
    """A routine on the hot path, which is always merged into its callers."""
    return _register(function, always_inline=True)


class _Fragment(JITCodeLibrary):
    """Code that is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _register(function: Function, always_inline: bool) -> Function:
    if checked.IS_ON:
        return cast(Function, checked.with_compiled_arithmetic(function))
    translated = cache(partial(_translate, function, always_inline))

    class Typing(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            return translated(tuple(map(types.unliteral, arguments))).signature

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = translated(tuple(signature.args))
        context.add_linking_libs([callee.library])
        return context.call_internal_no_propagate(builder, callee.fndesc, signature, arguments)[1]  # none can raise

    infer_global(function, types.Function(Typing))
    return function


def _translate(function: Callable[..., Any], always_inline: bool, arguments: tuple[Any, ...]) -> Any:
    flags = Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model, flags.forceinline = False, "numpy", always_inline
    target = cpu_target.target_context
    library = _Fragment(target.codegen(), function.__qualname__)
    return compile_extra(cpu_target.typing_context, target, function, arguments, None, flags, {}, library)
