"""Vectors of eight doubles for the generated loops, and arithmetic on tuples of them.

Numba has no such type, and its compiler leaves loops as short as ours scalar. LLVM splits these
vectors into whatever the processor has. A whole product of matrices is one call, since Numba's time
to compile grows with the operations that it sees. Nothing here checks an index: an array is read as
the flat run of its numbers.
"""

import json
from functools import partial, reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function, unpack_tuple
from numba.extending import intrinsic, models, register_model

WIDTH = 8
_INT = ir.IntType(32)
_DOUBLES, _INTS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(_INT, WIDTH)


class _Vector(types.Type):
    pass


VECTOR = _Vector("episym.vector")
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))


def _repeated(builder: Any, value: Any) -> Any:
    blank = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    return builder.shuffle_vector(builder.insert_element(blank, value, _INT(0)), blank, _INTS(None))


def _address(context: Any, builder: Any, signature: Any, args: Any, later: int = 0) -> Any:
    """Return the address of the vector at an array's index, or of a later vector."""
    array = context.make_array(signature.args[0])(context, builder, args[0])
    first = builder.bitcast(builder.gep(array.data, [args[1]]), _DOUBLES.as_pointer())
    return builder.gep(first, [_INT(later)])


def _first(builder: Any, count: Any) -> Any:
    places = ir.VectorType(count.type, WIDTH)(list(range(WIDTH)))
    return builder.icmp_signed("<", places, _repeated(builder, count))


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(get_or_insert_function(builder.module, kind, name), args)


@intrinsic
def same(typing: Any, value: Any) -> Any:
    """Return the value in every place."""
    return VECTOR(types.float64), lambda context, builder, _, args: _repeated(builder, args[0])


@intrinsic(prefer_literal=True)
def load(typing: Any, array: Any, index: Any, count: Any) -> Any:
    """Return `count` vectors from the index on."""
    result = types.UniTuple(VECTOR, count.literal_value)

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        places = [_address(context, builder, signature, args, k) for k in range(len(result))]
        return context.make_tuple(builder, result, [builder.load(at, align=8) for at in places])

    return result(array, types.int64, count), code


@intrinsic(prefer_literal=True)
def spread(typing: Any, array: Any, index: Any, count: Any) -> Any:
    """Like `load`, but give each vector its first number in every place."""
    result, pointer = types.UniTuple(VECTOR, count.literal_value), ir.DoubleType().as_pointer()

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        places = [_address(context, builder, signature, args, k) for k in range(len(result))]
        numbers = [builder.load(builder.bitcast(at, pointer)) for at in places]
        return context.make_tuple(builder, result, [_repeated(builder, x) for x in numbers])

    return result(array, types.int64, count), code


@intrinsic
def store(typing: Any, array: Any, index: Any, vectors: Any) -> Any:
    """Write a tuple of vectors from the index on."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for k in range(len(vectors)):
            place = _address(context, builder, signature, args, k)
            builder.store(builder.extract_value(args[2], k), place, align=8)

    return types.void(array, types.int64, vectors), code


@intrinsic
def quotients(typing: Any, array: Any, index: Any, count: Any, divisor: Any) -> Any:
    """Return at most `count` numbers from the index on, over the divisor, and zeros after them."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, mask = _address(context, builder, signature, args), _first(builder, args[2])
        name = f"llvm.masked.load.v{WIDTH}f64.p0"
        numbers = _call(builder, name, _DOUBLES, address, _INT(8), mask, _DOUBLES(None))
        return builder.fdiv(numbers, _repeated(builder, args[3]))

    return VECTOR(array, types.int64, types.int64, types.float64), code


@intrinsic
def store_some(typing: Any, array: Any, index: Any, count: Any, vector: Any) -> Any:
    """Write at most `count` numbers of the vector, from the index on."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address, count, vector = _address(context, builder, signature, args), args[2], args[3]
        # Some processors take long over a masked store.
        with builder.if_else(builder.icmp_signed("<", count, count.type(WIDTH))) as (part, whole):
            with part:
                name, mask = f"llvm.masked.store.v{WIDTH}f64.p0", _first(builder, count)
                _call(builder, name, ir.VoidType(), vector, address, _INT(8), mask)
            with whole:
                builder.store(vector, address, align=8)

    return types.void(array, types.int64, types.int64, VECTOR), code


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Have the memory at an index fetched for writing. Past the array's end this does nothing."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, signature, args)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _INT(1), _INT(3), _INT(1))

    return types.void(array, types.int64), code


@intrinsic
def fraction(typing: Any, vector: Any) -> Any:
    """Return what each number has beyond a whole number."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fsub(args[0], _call(builder, f"llvm.floor.v{WIDTH}f64", _DOUBLES, args[0]))

    return VECTOR(VECTOR), code


@intrinsic(prefer_literal=True)
def product(typing: Any, left: Any, right: Any, pattern: Any) -> Any:
    """Return sums of left[i]·right[j]. The pattern lists each sum's [i, j], with null for a 1."""
    sums = json.loads(pattern.literal_value)
    result = types.UniTuple(VECTOR, len(sums))

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        one, zero = _DOUBLES([1.0] * WIDTH), _DOUBLES(None)
        a, b = ({None: one, **dict(enumerate(unpack_tuple(builder, side)))} for side in args[:2])
        terms = [[builder.fmul(a[i], b[j]) for i, j in pairs] or [zero] for pairs in sums]
        return context.make_tuple(builder, result, [reduce(builder.fadd, each) for each in terms])

    return result(left, right, pattern), code


def _each(context: Any, builder: Any, kind: Any, operation: Any, *tuples: Any) -> Any:
    """Apply an operation to the first vector of each tuple, then to the second, and so on."""
    vectors = zip(*(unpack_tuple(builder, each) for each in tuples), strict=True)
    return context.make_tuple(builder, kind, [operation(*each) for each in vectors])


@intrinsic
def scaled(typing: Any, vectors: Any, factor: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _each(context, builder, vectors, lambda x: builder.fmul(x, args[1]), args[0])

    return vectors(vectors, VECTOR), code


@intrinsic
def added(typing: Any, left: Any, right: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _each(context, builder, left, builder.fadd, *args)

    return left(left, left), code


@intrinsic
def if_digit(typing: Any, counts: Any, digit: Any, yes: Any, no: Any) -> Any:
    """Choose `yes` where the whole part of a count, which is below 2³¹, has this binary digit."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        digit = _repeated(builder, builder.shl(_INT(1), args[1]))
        found = builder.and_(builder.fptosi(args[0], _INTS), digit)
        choose = partial(builder.select, builder.icmp_signed("!=", found, _INTS(None)))
        return _each(context, builder, yes, choose, *args[2:])

    return yes(VECTOR, types.int32, yes, yes), code


@intrinsic
def has_nan(typing: Any, vectors: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total = reduce(builder.fadd, unpack_tuple(builder, args[0]))
        places = builder.bitcast(builder.fcmp_unordered("uno", total, total), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", places, places.type(0))

    return types.boolean(vectors), code
