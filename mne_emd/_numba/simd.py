"""Short vectors of float64 for numba.

The compiler does not vectorise the kernels' loops on its own: they are a few samples
long, or recurrences. These are LLVM's portable vectors, which become AVX, SSE or
NEON instructions on the machine that compiles them. ``+ - * /`` work on two vectors,
or on a vector and a number.
"""

import operator
import zlib
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from .pointers import address, intrinsic

Lanes = Any  # a Vector

_DOUBLE, _I32, _I64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_WIDE = ir.VectorType(_DOUBLE, 8)


class Vector(types.Type):
    """The numba type of ``width`` float64 values in a register."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"float64x{width}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(_DOUBLE, vector.width))


def _repeat(builder: Any, value: Any, width: int) -> Any:
    blank = ir.Constant(ir.VectorType(value.type, width), ir.Undefined)
    first = builder.insert_element(blank, value, _I32(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(_I32, width)(None))


def _as_vectors(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    width = next(kind.width for kind in signature.args if isinstance(kind, Vector))
    return [
        arg
        if isinstance(kind, Vector)
        else _repeat(builder, context.cast(builder, arg, kind, types.float64), width)
        for arg, kind in zip(args, signature.args, strict=True)
    ]


def _call(builder: Any, name: str, value: Any, *more: Any) -> Any:
    kind = ir.FunctionType(value.type, [arg.type for arg in (value, *more)])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, [value, *more])


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    @type_callable(function)
    def infer(context: Any) -> Any:
        return lambda a, b: next((v for v in (a, b) if isinstance(v, Vector)), None)

    @lower_builtin(function, Vector, Vector)
    @lower_builtin(function, Vector, types.Number)
    @lower_builtin(function, types.Number, Vector)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = _as_vectors(context, builder, signature, args)
        # "contract" lets a product and a sum become one fused instruction.
        return getattr(builder, instruction)(*operands, flags=["contract"])


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _loader(width: int) -> Any:
    @intrinsic
    def load(typing: Any, base: Any, index: Any) -> Any:
        """Return the vector that starts at ``base[index]``."""

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            kind = ir.VectorType(_DOUBLE, width)
            return builder.load(address(builder, args[0], args[1], kind), align=8)

        return Vector(width)(base, types.int64), emit

    return load


load2, load4, load8 = _loader(2), _loader(4), _loader(8)


@intrinsic
def load8_int32(typing: Any, base: Any, index: Any) -> Any:
    """Return the eight int32 from ``base[index]`` on, as floats."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = address(builder, args[0], args[1], ir.VectorType(_I32, 8))
        return builder.sitofp(builder.load(place, align=4), _WIDE)

    return Vector(8)(base, types.int64), emit


@intrinsic
def load_pairs(typing: Any, base: Any, first: Any, second: Any) -> Any:
    """Return two numbers from ``base[first]`` on, and two from ``base[second]`` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.VectorType(_DOUBLE, 2)
        pairs = [
            builder.load(address(builder, args[0], index, kind), align=8)
            for index in args[1:]
        ]
        return builder.shuffle_vector(*pairs, ir.VectorType(_I32, 4)([0, 1, 2, 3]))

    return Vector(4)(base, types.int64, types.int64), emit


@intrinsic
def store_pairs(typing: Any, base: Any, first: Any, second: Any, vector: Any) -> Any:
    """Write a vector to where ``load_pairs`` reads it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for index, lanes in zip(args[1:3], ([0, 1], [2, 3]), strict=True):
            order = ir.VectorType(_I32, 2)(lanes)
            pair = builder.shuffle_vector(args[3], args[3], order)
            builder.store(pair, address(builder, args[0], index, pair.type), 8)

    return types.void(base, types.int64, types.int64, Vector(4)), emit


@intrinsic
def gather4(typing: Any, base: Any, places: Any, index: Any) -> Any:
    """Return ``base`` at the four places from ``places[index]`` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.Constant(ir.VectorType(_DOUBLE, 4), ir.Undefined)
        for i in range(4):
            where = builder.gep(args[1], [builder.add(args[2], _I64(i))])
            value = builder.load(builder.gep(args[0], [builder.load(where)]))
            vector = builder.insert_element(vector, value, _I32(i))
        return vector

    return Vector(4)(base, places, types.int64), emit


@intrinsic
def scatter4(typing: Any, base: Any, places: Any, index: Any, vector: Any) -> Any:
    """Write a vector to where ``gather4`` reads it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        first = builder.gep(args[1], [args[2]])
        found = [builder.load(builder.gep(first, [_I64(i)])) for i in range(4)]
        for i, place in enumerate(found):
            value = builder.extract_element(args[3], _I32(i))
            builder.store(value, builder.gep(args[0], [place]))

    return types.void(base, places, types.int64, Vector(4)), emit


@intrinsic(prefer_literal=True)
def slide(typing: Any, low: Any, high: Any, by: Any) -> Any:
    """Return the vector that starts at lane ``by``, a constant, of two in a row."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = [by.literal_value + i for i in range(low.width)]
        return builder.shuffle_vector(*args[:2], ir.VectorType(_I32, low.width)(lanes))

    return low(low, high, by), emit


@intrinsic
def transpose(typing: Any, rows: Any) -> Any:
    """Return the columns of four vectors of four."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def mix(one: Any, other: Any, *lanes: int) -> Any:
            return builder.shuffle_vector(one, other, ir.VectorType(_I32, 4)(lanes))

        a, b, c, d = cgutils.unpack_tuple(builder, args[0])
        columns = []
        for half in ((0, 1, 4, 5), (2, 3, 6, 7)):
            pairs = mix(a, c, *half), mix(b, d, *half)
            columns += [mix(*pairs, 0, 4, 2, 6), mix(*pairs, 1, 5, 3, 7)]
        return context.make_tuple(builder, rows, columns)

    return rows(rows), emit


@intrinsic
def less_product(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """Return ``a - b * c``, with this product fused and not one within ``a``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start, factor, other = _as_vectors(context, builder, signature, args)
        name = f"llvm.fmuladd.v{c.width}f64"
        return _call(builder, name, builder.fneg(factor), other, start)

    return c(a, b, c), emit


@intrinsic
def absolute(typing: Any, vector: Any) -> Any:
    """Return the size of each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, f"llvm.fabs.v{vector.width}f64", args[0])

    return vector(vector), emit


@intrinsic
def store(typing: Any, base: Any, index: Any, vector: Any) -> Any:
    """Write a vector from ``base[index]`` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], address(builder, args[0], args[1], args[2].type), 8)

    return types.void(base, types.int64, vector), emit


@intrinsic
def like(typing: Any, vector: Any, number: Any) -> Any:
    """Return ``number`` in every lane of a vector as wide as ``vector``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _repeat(builder, args[1], vector.width)

    return vector(vector, types.float64), emit


@intrinsic
def count_up(typing: Any, vector: Any) -> Any:
    """Return 0, 1, 2, ... in a vector as wide as ``vector``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return ir.Constant(args[0].type, [float(i) for i in range(vector.width)])

    return vector(vector), emit


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """Return the sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = [builder.extract_element(args[0], _I32(i)) for i in range(vector.width)]
        while len(lanes) > 1:
            lanes = [*lanes[2:], builder.fadd(*lanes[:2])]
        return lanes[0]

    return types.float64(vector), emit


@intrinsic
def where_above(typing: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
    """Return ``yes`` in the lanes where ``a > b``, and ``no`` in the others."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right, *choices = _as_vectors(context, builder, signature, args)
        return builder.select(builder.fcmp_ordered(">", left, right), *choices)

    return a(a, b, yes, no), emit


def _chooser(comparison: str) -> Any:
    @intrinsic
    def choose(typing: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            left, right = _as_vectors(context, builder, signature, args)
            wins = builder.fcmp_ordered(comparison, left, right)
            return builder.select(wins, left, right)

        return a(a, b), emit

    return choose


minimum, maximum = _chooser("<"), _chooser(">")


@intrinsic
def lane(typing: Any, vector: Any, index: Any) -> Any:
    """Return one number of a vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(*args)

    return types.float64(vector, types.int64), emit


@intrinsic
def bits_above(typing: Any, a: Any, b: Any) -> Any:
    """Return an integer whose bit ``i`` tells whether ``a > b`` in lane ``i``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask = builder.fcmp_ordered(
            ">", *_as_vectors(context, builder, signature, args)
        )
        return builder.zext(builder.bitcast(mask, ir.IntType(a.width)), _I64)

    return types.int64(a, b), emit


@intrinsic
def count_bits(typing: Any, bits: Any) -> Any:
    """Return the number of set bits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.int64(types.int64), emit


@intrinsic
def store_set_bits(typing: Any, base: Any, index: Any, bits: Any, first: Any) -> Any:
    """Write ``first + i`` for each set bit ``i`` of a byte, from ``base[index]`` on.

    ``base`` points to int32. Eight numbers are written, the wanted ones first.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        rows = [sorted(range(8), key=lambda i: ~byte >> i & 1) for byte in range(256)]
        offsets = _table(builder, rows, _I32, args[2])
        places = builder.add(offsets, _repeat(builder, builder.trunc(args[3], _I32), 8))
        builder.store(places, address(builder, args[0], args[1], places.type), 4)

    return types.void(base, types.int64, types.int64, types.int64), emit


def _table(builder: Any, rows: list[list[int]], item: Any, index: Any) -> Any:
    """Return one row of a constant table, as a vector."""
    row = ir.VectorType(item, len(rows[0]))
    name = f"table_{zlib.crc32(repr((rows, str(item))).encode())}"
    table = builder.module.globals.get(name) or cgutils.global_constant(
        builder, name, ir.ArrayType(row, len(rows))([row(values) for values in rows])
    )
    return builder.load(builder.gep(table, [_I64(0), index]))


def _ranks(width: int) -> list[list[int]]:
    """Return, for each pattern of bits, how many of bits 1 to ``i`` are set."""
    return [
        [(bits & ((2 << i) - 2)).bit_count() for i in range(width)]
        for bits in range(2**width)
    ]


def _expand_avx512(builder: Any, base: Any, bits: Any) -> Any:
    values = builder.load(builder.bitcast(base, _WIDE.as_pointer()), align=8)
    places = _table(builder, _ranks(8), ir.IntType(8), bits)
    places = builder.zext(places, ir.VectorType(_I64, 8))
    return _call(builder, "llvm.x86.avx512.permvar.df.512", values, places)


def _expand_avx2(builder: Any, base: Any, bits: Any) -> Any:
    # Its only shuffle across a whole register moves halves of numbers.
    singles, halves = ir.VectorType(ir.FloatType(), 8), []
    rows = [[2 * rank + half for rank in row for half in (0, 1)] for row in _ranks(4)]
    for first in (0, 4):
        start = builder.ctpop(builder.and_(bits, _I64((2 << first) - 2)))
        values = builder.load(address(builder, base, start, singles), align=8)
        nibble = builder.and_(builder.lshr(bits, _I64(first)), _I64(15))
        places = _table(builder, rows, _I32, nibble)
        moved = _call(builder, "llvm.x86.avx2.permps", values, places)
        halves.append(builder.bitcast(moved, ir.VectorType(_DOUBLE, 4)))
    return builder.shuffle_vector(*halves, ir.VectorType(_I32, 8)(list(range(8))))


def _expand_anywhere(builder: Any, base: Any, bits: Any) -> Any:
    vector, place = ir.Constant(_WIDE, ir.Undefined), _I64(0)
    for i in range(8):
        value = builder.load(builder.gep(base, [place]))
        vector = builder.insert_element(vector, value, _I32(i))
        bits = builder.lshr(bits, _I64(1))
        place = builder.add(place, builder.and_(bits, _I64(1)))
    return vector


@intrinsic
def expand(typing: Any, base: Any, index: Any, bits: Any) -> Any:
    """Return eight lanes from ``base[index]`` on, moving on at each set bit of a byte.

    Bit 0 is ignored. LLVM has no portable form of this shuffle.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        features = context.codegen().magic_tuple()[2].split(",")
        way = _expand_avx2 if "+avx2" in features else _expand_anywhere
        way = _expand_avx512 if "+avx512f" in features else way
        return way(builder, builder.gep(args[0], [args[1]]), args[2])

    return Vector(8)(base, types.int64, types.int64), emit
