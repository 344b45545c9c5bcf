"""The compiled kernel's way to the tables: pointer arithmetic on the one header that its functions are given.

Numba's arrays cost seven words and a reference count in every call, and these accessors cost one addition. They do
not check bounds; their twins in `checked` do.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.extending import intrinsic

from modules.simulation.layout import ARRAYS, RECORDS, SIM

_HEADER = from_dtype(SIM)
_WORD = ir.IntType(64)


def _start_of(name: str, builder: Any, header: Any) -> Any:
    field = builder.gep(header, [_WORD(0), _WORD(_HEADER.offset(f"{name}_at"))])
    offset = builder.load(builder.bitcast(field, _WORD.as_pointer()))
    offset.set_metadata("invariant.load", builder.module.add_metadata([]))  # no store in the kernel changes it
    return builder.gep(header, [_WORD(0), offset])


def rows_of(name: str) -> Any:
    row = from_dtype(RECORDS[name])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.bitcast(_start_of(name, builder, arguments[0]), context.get_value_type(row))
        return builder.gep(first, [arguments[1]])

    return intrinsic(lambda typing, sim, index: (row(_HEADER, types.int64), generate))


@intrinsic
def law_before(typing: Any, law: Any, rows: Any) -> Any:
    """The law so many rows above this one in its table."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [builder.neg(arguments[1])])

    return law(law, types.int64), generate


def array_of(name: str) -> Any:
    pointer = types.CPointer(from_dtype(np.dtype(ARRAYS[name])))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(_start_of(name, builder, arguments[0]), context.get_value_type(pointer))

    return intrinsic(lambda typing, sim: (pointer(_HEADER), generate))


@intrinsic
def words(typing: Any, sim: Any) -> Any:
    """All of the block, from the header on, as floats."""
    pointer = types.CPointer(types.float64)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(pointer))

    return pointer(_HEADER), generate


@intrinsic
def header_at(typing: Any, sim: Any, offset: Any) -> Any:
    """The header of the branch that lies `offset` bytes further on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(builder.gep(arguments[0], [_WORD(0), arguments[1]]), arguments[0].type)

    return _HEADER(_HEADER, types.int64), generate


@intrinsic
def copy_bytes(typing: Any, target: Any, source: Any, size: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        cgutils.raw_memcpy(builder, *arguments, 1)
        return context.get_dummy_value()

    return types.none(_HEADER, _HEADER, types.int64), generate


@intrinsic
def bits_of(typing: Any, value: Any) -> Any:
    """A float's bits as an integer. For floats from 0 to infinity, the integers sort as the floats do."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], _WORD)

    return types.int64(types.float64), generate


@intrinsic
def float_of(typing: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.DoubleType())

    return types.float64(types.int64), generate
