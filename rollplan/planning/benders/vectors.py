"""Eight numbers at once, for compiled loops along short rows, whose length must be `padded`.

The compiler's own vector loops pay only on rows of hundreds: each first tests whether its arrays
overlap, and ends number by number. As a second operand, a scalar stands for eight of itself.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8
Vector = Any  # it exists only in compiled code
_INDEX = ir.IntType(32)


def padded(length: int) -> int:
    return -(-length // WIDTH) * WIDTH


class VectorType(types.Type):
    def __init__(self, dtype: types.Float) -> None:
        self.dtype = dtype
        super().__init__(f"vector({dtype})")


@register_model(VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        number = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(number, WIDTH))


def _repeated(builder: Any, number: Any) -> Any:
    blank = ir.VectorType(number.type, WIDTH)(None)
    first = builder.insert_element(blank, number, _INDEX(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(_INDEX, WIDTH)(None))


def _address(context: Any, builder: Any, kind: types.Array, arguments: Any) -> Any:
    if (kind.ndim, kind.layout) != (2, "C"):
        raise TypeError(f"Vectors need contiguous rows, not {kind}.")
    table = context.make_array(kind)(context, builder, arguments[0])
    first = cgutils.get_item_pointer(context, builder, kind, table, arguments[1:3])
    return builder.bitcast(first, context.get_value_type(VectorType(kind.dtype)).as_pointer())


@intrinsic
def load(_: Any, table: Any, row: Any, column: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, table, arguments), align=1)

    return VectorType(table.dtype)(table, types.intp, types.intp), build


@intrinsic
def store(_: Any, table: Any, row: Any, column: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, table, arguments), align=1)

    return types.void(table, types.intp, types.intp, VectorType(table.dtype)), build


@intrinsic
def repeated(_: Any, number: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _repeated(builder, arguments[0])

    return VectorType(number)(number), build


@intrinsic
def root(_: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, name = arguments[0].type, f"llvm.sqrt.v{WIDTH}f{vector.dtype.bitwidth}"
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind]), name
        )
        return builder.call(function, arguments)

    return vector(vector), build


def _pairwise(emit: Callable[[Any, Any, Any], Any], result: Any = None) -> Any:
    def typed(_: Any, left: Any, right: Any) -> Any:
        is_scalar = not isinstance(right, VectorType)

        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first, second = arguments
            return emit(builder, first, _repeated(builder, second) if is_scalar else second)

        return (result or left)(left, left.dtype if is_scalar else left), build

    return intrinsic(typed)


def _is_any_above(builder: Any, left: Any, right: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", left, right), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


lesser = _pairwise(lambda b, left, right: b.select(b.fcmp_ordered("<", left, right), left, right))
greater = _pairwise(lambda b, left, right: b.select(b.fcmp_ordered(">", left, right), left, right))
is_any_above = _pairwise(_is_any_above, types.boolean)


def _define(symbol: Any, instruction: str) -> None:
    apply = _pairwise(lambda b, *both: getattr(b, instruction)(*both, flags=["contract"]))

    @overload(symbol)
    def for_vectors(left: Any, right: Any) -> Any:
        def applied(left: Any, right: Any) -> Any:
            return apply(left, right)

        return applied if isinstance(left, VectorType) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
