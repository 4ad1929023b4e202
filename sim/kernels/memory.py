"""Reaching records, numbers and routines by their addresses.

numba compiles a kernel anew for each shape of record, and into every kernel that calls it. With
addresses, a unit's state can be just as large as its scenario needs, and a routine is compiled
once, when a scenario first uses it. Python owns all the memory, and keeps it for the whole call.
`NUMBA_BOUNDSCHECK=1` checks every index into it, of numbers and of records alike.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils, config
from numba.core.errors import TypingError
from numba.extending import intrinsic

from sim.kernels.jit import Routine, inlined

_CHECKED = bool(config.BOUNDSCHECK)
_BYTES = ir.IntType(8).as_pointer()


def aligned(kind: Any, count: int) -> np.ndarray:
    """Zeros that start on a cache line, as vector loads prefer."""
    space = np.zeros(count * np.dtype(kind).itemsize + 64, np.uint8)
    return np.frombuffer(space.data, kind, count, offset=-address(space) % 64)


def address(array: np.ndarray) -> int:
    return array.__array_interface__["data"][0]


def first_byte(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """The first byte of a record, an array, or whatever lies at an address."""
    if isinstance(kind, types.Integer):
        return builder.inttoptr(value, _BYTES)
    if isinstance(kind, types.Array):
        value = context.make_array(kind)(context, builder, value).data
    return builder.bitcast(value, _BYTES)


@intrinsic
def address_of(_: Any, thing: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ptrtoint(first_byte(context, builder, thing, arguments[0]), ir.IntType(64))

    return types.int64(thing), generate


@inlined
def check_index(index: int, count: int) -> None:
    if _CHECKED and not 0 <= index < count:
        raise IndexError("no such record")


def record_view(dtype: np.dtype) -> Any:
    """For kernels: `view(address)` is the record there."""
    view = records_view(dtype)
    return inlined(lambda address: view(address, 0, 0, address != 0))


def records_view(dtype: np.dtype) -> Any:
    """For kernels: `view(base, offset, index, count)` is one of `count` records in a row.

    They start `offset` bytes after a record or an address.
    """
    kind, size = from_dtype(dtype), dtype.itemsize

    @intrinsic
    def at(_: Any, base: Any, offset: Any) -> Any:
        if not isinstance(base, types.Record | types.Integer):
            raise TypingError(f"a record cannot be found from a {base}")

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            place = builder.gep(first_byte(context, builder, base, arguments[0]), [arguments[1]])
            return builder.bitcast(place, context.get_value_type(kind))

        return kind(base, types.int64), generate

    @inlined
    def view(base: Any, offset: int, index: int, count: int) -> Any:
        check_index(index, count)
        return at(base, offset + index * size)

    return view


def _numbers_view(element: Any) -> Any:
    """`view(base, size)` can be indexed. It knows its size only when bounds are being checked."""
    kind = types.Array(element, 1, "C") if _CHECKED else types.CPointer(element)

    @intrinsic
    def view(_: Any, base: Any, size: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            start = first_byte(context, builder, base, arguments[0])
            data = builder.bitcast(start, context.get_data_type(element).as_pointer())
            if not _CHECKED:
                return data
            array, step = context.make_array(kind)(context, builder), ir.IntType(64)(8)
            context.populate_array(
                array, data=data, shape=[arguments[1]], strides=[step], itemsize=step, meminfo=None
            )
            return array._getvalue()

        return kind(base, types.int64), generate

    return view


floats_at, integers_at = _numbers_view(types.float64), _numbers_view(types.int64)


@intrinsic
def copy_bytes(_: Any, target: Any, source: Any, size: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        into = first_byte(context, builder, target, arguments[0])
        cgutils.raw_memcpy(
            builder, into, first_byte(context, builder, source, arguments[1]), arguments[2], 1
        )

    return types.void(target, source, types.int64), generate


class Signature:
    """That of routines which kernels reach by address, in records' dtypes or numba's types.

    An address says nothing of what lies there. So a routine is made with `routine`, its address
    taken with `address`, and it is run with `call`; each of the three refuses what does not fit.
    """

    def __init__(self, result: Any, *arguments: Any) -> None:
        self._result = result
        self._arguments = [from_dtype(x) if isinstance(x, np.dtype) else x for x in arguments]
        self.call = self._caller()
        """For kernels: `call(address, *arguments)`."""

    def routine(self, function: Callable[..., Any]) -> Routine:
        return Routine(function, self._result, self._arguments)

    def address(self, routine: Routine) -> int:
        if routine.signature != (self._arguments, self._result):
            raise TypeError("the routine has another signature")
        return routine.address

    def _caller(self) -> Any:
        result, wanted = self._result, self._arguments

        @intrinsic
        def call(_: Any, where: Any, *given: Any) -> Any:
            if len(given) != len(wanted) or not all(map(_fits, given, wanted)):
                raise TypingError("the arguments do not fit the routine's signature")

            def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
                values = cgutils.unpack_tuple(builder, arguments[1])
                kind = ir.FunctionType(context.get_value_type(result), [x.type for x in values])
                return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), values)

            return result(types.int64, types.StarArgTuple.from_types(given)), generate

        return call


def _fits(given: Any, wanted: Any) -> bool:
    """Exactly, since nothing is converted. A pointer is passed as its address."""
    is_pointer = isinstance(wanted, types.CPointer)
    return types.unliteral(given) == (types.int64 if is_pointer else wanted)
