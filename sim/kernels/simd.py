"""Two vector operations that LLVM does not find by itself. Both work on any CPU."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

GROUP = 8  # values that `pack` takes at once


def _place(context: Any, builder: Any, kind: Any, array: Any, index: Any, vector: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


@intrinsic
def pack(_: Any, target: Any, place: Any, source: Any, keep: Any, start: Any) -> Any:
    """Copy those of source[start : start + 8] that `keep` marks to target[place:]; count them.

    All eight places of the target are written. It may be the source, if place ≤ start.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kinds, (target, place, source, keep, start) = signature.args, arguments
        words, flags, bits = (ir.VectorType(ir.IntType(size), GROUP) for size in (64, 8, 1))
        values = builder.load(_place(context, builder, kinds[2], source, start, words), align=8)
        marks = builder.load(_place(context, builder, kinds[3], keep, start, flags), align=1)
        mask = builder.icmp_unsigned("!=", marks, flags(None))
        compress = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(words, [words, bits, words]),
            f"llvm.experimental.vector.compress.v{GROUP}i64",
        )
        packed = builder.call(compress, [values, mask, words(None)])
        builder.store(packed, _place(context, builder, kinds[0], target, place, words), align=8)
        return builder.zext(builder.ctpop(builder.bitcast(mask, ir.IntType(GROUP))), ir.IntType(64))

    return types.int64(target, types.int64, source, keep, types.int64), generate


@intrinsic
def add_four(_: Any, target: Any, place: Any, values: Any) -> Any:
    """target.flat[place : place + 4] += values, a tuple of floats, with one load and one store."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        target, place, values = arguments
        four = ir.VectorType(ir.DoubleType(), 4)
        into, more = _place(context, builder, signature.args[0], target, place, four), four(None)
        for k, value in enumerate(cgutils.unpack_tuple(builder, values)):
            more = builder.insert_element(more, value, ir.IntType(32)(k))
        builder.store(builder.fadd(builder.load(into, align=8), more), into, align=8)

    return types.void(target, types.int64, types.UniTuple(types.float64, 4)), generate
