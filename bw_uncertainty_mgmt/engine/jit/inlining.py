"""Compile what a kernel calls as a part of that kernel.

numba makes optimised machine code of each function, and does so again in every caller. It also
copies each field of a tuple at every use. Without either, the solver compiles three times as fast.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import cgutils, compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.imputils import impl_ret_borrowed, lower_getattr_generic
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_builtin, models, register_model, type_callable

_MOST_COPIED = 4  # fields


class _Reference(types.Type):
    """A large named tuple, passed by its address. Its fields can be read only by name."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(name=f"&{target}")

    @property
    def key(self) -> Any:
        return self.target


def _is_large(kind: Any) -> bool:
    return isinstance(kind, types.BaseNamedTuple) and len(kind) > _MOST_COPIED


def _as_passed(kind: Any) -> Any:
    return _Reference(kind) if _is_large(kind) else kind


@register_model(_Reference)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return _as_passed(dict(zip(kind.target.fields, kind.target, strict=True)).get(name))


@lower_getattr_generic(_Reference)
def _field(context: Any, builder: Any, kind: _Reference, address: Any, name: str) -> Any:
    position = kind.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, address, 0, position)
    if _is_large(own := kind.target[position]):
        return field
    return impl_ret_borrowed(context, builder, own, builder.load(field))


class _Unoptimised(JITCodeLibrary):
    """Code that is never run, but only linked into kernels."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def inlined(function: Callable[..., Any], *, makes_arrays: bool = False) -> Any:
    """Let kernels call a function, with its arguments by position. It stays a Python function."""

    @cache
    def lowered(*kinds: Any) -> Any:
        flags, context = compiler.Flags(), cpu_target.target_context
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.forceinline, flags.nrt, flags.error_model = True, makes_arrays, "numpy"
        library = _Unoptimised(context.codegen(), function.__qualname__)
        return compiler.compile_extra(
            cpu_target.typing_context, context, function, kinds, None, flags, {}, library
        )

    def typer(*given: Any) -> Any:
        kinds = [types.unliteral(kind) for kind in given]  # or each constant would compile it anew
        return lowered(*map(_as_passed, kinds)).signature.return_type(*kinds)

    typer.pysig = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda context: typer)

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        found = lowered(*map(_as_passed, signature.args))
        passed = [
            cgutils.alloca_once_value(builder, arg) if _is_large(kind) else arg
            for arg, kind in zip(args, signature.args, strict=True)
        ]
        context.add_linking_libs([found.library])
        return context.call_internal(builder, found.fndesc, found.signature, passed)

    return function
