"""Vector instructions for numba kernels, whose own loops cannot keep several sums in registers.

A value of the type `Lanes` holds as many consecutive numbers as fit in one of the processor's
vector registers. Inside a kernel, `+`, `-`, `*`, `min` and `max` act on all its lanes at
once. The functions here emit LLVM's portable vector operations, so they need no C compiler, and
they run on x86 and ARM alike. No bounds are checked: pad each row to a whole number of vectors.
"""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import models, overload, register_model
from numpy.typing import DTypeLike, NDArray

intrinsic: Any = extending.intrinsic  # its own type hides that callers omit the first argument

_FEATURES = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
BYTES = 64 if "+avx512f" in _FEATURES else 32 if "+avx" in _FEATURES else 16
PANEL = 13  # vectors of sums, which leave three of the sixteen registers of x86 for their terms


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that begin where a cache line does. A load that spans two lines takes twice as long."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(shape)


class Lanes(types.Type):
    def __init__(self, number: types.Float) -> None:
        super().__init__(f"Lanes({number})")
        self.number, self.count = number, 8 * BYTES // number.bitwidth


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        number = manager.lookup(lanes.number).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(number, lanes.count))


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """The vector that begins `start` numbers into a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return Lanes(array.dtype)(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """Write a vector `start` numbers into a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.intp, Lanes(array.dtype)), emit


def _address(context: Any, builder: Any, array: Any, value: Any, start: Any) -> Any:
    first = builder.gep(context.make_array(array)(context, builder, value).data, [start])
    return builder.bitcast(first, context.get_value_type(Lanes(array.dtype)).as_pointer())


@intrinsic
def transpose(_: Any, source: Any, start: Any, target: Any, place: Any, width: Any) -> Any:
    """Copy the square of vectors at `start` in one matrix, transposed, to `place` in another.

    The rows of both are `width` long. Each round swaps one bit of the row with that of the lane.
    """
    count = Lanes(source.dtype).count

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def address(array: Any, first: Any, row: int) -> Any:
            offset = builder.add(first, builder.mul(values[4], values[4].type(row)))
            return _address(context, builder, source, array, offset)

        rows = [builder.load(address(values[0], values[1], row), align=4) for row in range(count)]
        for bit in (1 << power for power in range(count.bit_length() - 1)):
            upper = [lane - bit + count if lane & bit else lane for lane in range(count)]
            orders = upper, [lane + bit for lane in upper]
            rows = [
                _shuffled(builder, rows[row & ~bit], rows[row | bit], orders[bool(row & bit)])
                for row in range(count)
            ]
        for row, vector in enumerate(rows):
            builder.store(vector, address(values[2], values[3], row), align=4)

    return types.void(source, types.intp, source, types.intp, types.intp), emit


@intrinsic
def add_rows(_: Any, A: Any, width: Any, x: Any, rows: Any, count: Any, out: Any, at: Any) -> Any:
    """Write one panel of Σ_r x[r]·A[r] to `out`, where r runs over the first `count` of `rows`.

    The rows of A are `width` long, and the panel is the `PANEL` vectors that begin at column `at`,
    or as many as are left. Each number of vectors has a loop of its own, whose sums all stay in
    registers. A processor needs about eight sums to stay busy, so in a narrow panel two rows at a
    time go to separate sums. For that, `count` must be even.
    """
    lanes = Lanes(A.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        matrix, width, factors, listed, count, target, at = values
        kind, whole = context.get_value_type(lanes), width.type
        factors = context.make_array(x)(context, builder, factors).data
        listed = context.make_array(rows)(context, builder, listed).data

        def address(array: Any, start: Any, vector: int) -> Any:
            return builder.gep(_address(context, builder, A, array, start), [whole(vector)])

        def loop(size: int, turns: int) -> None:
            sums = [cgutils.alloca_once_value(builder, kind(None)) for _ in range(size * turns)]
            with cgutils.for_range_slice(builder, whole(0), count, whole(turns)) as (place, _):
                for turn in range(turns):
                    row = builder.load(builder.gep(listed, [builder.add(place, whole(turn))]))
                    factor = _spread(builder, kind, builder.load(builder.gep(factors, [row])))
                    start = builder.add(at, builder.mul(row, width))
                    for vector, own in enumerate(sums[turn::turns]):
                        entries = builder.load(address(matrix, start, vector), align=4)
                        term = _MULTIPLY(builder, factor, entries)
                        builder.store(_ADD(builder, builder.load(own), term), own)
            for vector in range(size):
                parts = map(builder.load, sums[vector * turns : (vector + 1) * turns])
                result = reduce(partial(_ADD, builder), parts)
                builder.store(result, address(target, at, vector), align=4)

        left = builder.udiv(builder.sub(width, at), whole(lanes.count))
        widest, done = builder.append_basic_block(), builder.append_basic_block()
        switch = builder.switch(left, widest)
        for size in range(1, PANEL + 1):
            block = builder.append_basic_block() if size < PANEL else widest
            switch.add_case(whole(size), block)
            builder.position_at_end(block)
            loop(size, turns=2 if 2 * size <= PANEL else 1)
            builder.branch(done)
        builder.position_at_end(done)

    return types.void(A, types.intp, x, rows, types.intp, A, types.intp), emit


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """The vector that has this number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(builder, context.get_value_type(signature.return_type), values[0])

    return Lanes(number)(number), emit


@intrinsic
def spread_at(_: Any, array: Any, place: Any) -> Any:
    """The vector that has, in every lane, the entry `place` numbers into a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        number = builder.load(builder.gep(data, [values[1]]))
        return _spread(builder, context.get_value_type(signature.return_type), number)

    return Lanes(array.dtype)(array, types.intp), emit


def _spread(builder: Any, kind: ir.VectorType, number: Any) -> Any:
    first = builder.insert_element(ir.Constant(kind, None), number, cgutils.int32_t(0))
    return _shuffled(builder, first, first, [0] * kind.count)


@intrinsic
def is_nonzero(_: Any, vector: Any) -> Any:
    """One in the lanes that are not zero, and zero in the others."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = values[0].type
        return builder.uitofp(builder.fcmp_ordered("!=", values[0], ir.Constant(kind, None)), kind)

    return vector(vector), emit


@intrinsic
def first_above(_: Any, vector: Any, level: Any) -> Any:
    """The first lane that exceeds the level or is NaN, or the number of lanes if there is none."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        above = builder.fcmp_unordered(">", values[0], _spread(builder, values[0].type, values[1]))
        bits = builder.bitcast(above, ir.IntType(vector.count))
        return builder.zext(builder.cttz(bits, cgutils.false_bit), cgutils.intp_t)

    return types.intp(vector, vector.number), emit


def _shuffled(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    """The given lanes of two vectors, which are numbered as if the two were joined."""
    mask = ir.Constant(ir.VectorType(cgutils.int32_t, len(order)), order)
    return builder.shuffle_vector(first, second, mask)


# Each operation takes LLVM's builder and two vectors. "contract" lets a·b + c be one instruction.
Operation = Callable[[Any, Any, Any], Any]
_OPERATIONS: dict[Any, Operation] = {
    operator.add: lambda builder, a, b: builder.fadd(a, b, flags=["contract"]),
    operator.sub: lambda builder, a, b: builder.fsub(a, b, flags=["contract"]),
    operator.mul: lambda builder, a, b: builder.fmul(a, b, flags=["contract"]),
    min: lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b),
    max: lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b),
}
_ADD, _MULTIPLY = _OPERATIONS[operator.add], _OPERATIONS[operator.mul]


def _teach_numba(function: Any, operation: Operation) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return a(a, b), lambda context, builder, signature, values: operation(builder, *values)

    @overload(function, strict=False)
    def on_lanes(a: Any, b: Any) -> Any:
        return (lambda a, b: apply(a, b)) if isinstance(a, Lanes) and a == b else None


for _function, _operation in _OPERATIONS.items():
    _teach_numba(_function, _operation)


@intrinsic
def magnitude(_: Any, vector: Any) -> Any:
    """The absolute value of each lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        name, kind = f"llvm.fabs.v{vector.count}f{vector.number.bitwidth}", values[0].type
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind]), name
        )
        return builder.call(function, values)

    return vector(vector), emit


def _reduction(operation: Operation) -> Any:
    """The function that combines the two halves of a vector until one number is left."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (vector,) = values
        while half := vector.type.count // 2:
            lower = _shuffled(builder, vector, vector, list(range(half)))
            upper = _shuffled(builder, vector, vector, list(range(half, 2 * half)))
            vector = operation(builder, lower, upper)
        return builder.extract_element(vector, cgutils.int32_t(0))

    return intrinsic(lambda _, vector: (vector.number(vector), emit))


total = _reduction(_ADD)
largest = _reduction(_OPERATIONS[max])
