"""Vectors of eight doubles for the generated loops, with +, * and /.

Numba has no such type, and its compiler leaves loops as short as ours scalar. LLVM splits these
vectors into whatever the processor has. Nothing here checks an index: an array is read as the flat
run of its numbers.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
_INT = ir.IntType(32)
_DOUBLES, _INTS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(_INT, WIDTH)


class _Vector(types.Type):
    pass


VECTOR = _Vector("episym.vector")
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))


def _define(operation: Any, instruction: str) -> None:
    type_callable(operation)(lambda _: lambda a, b: VECTOR if a == b == VECTOR else None)
    lower_builtin(operation, _Vector, _Vector)(
        lambda context, builder, signature, args: getattr(builder, instruction)(*args)
    )


_define(operator.add, "fadd")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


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
    """Return `count` vectors from the index on. One call compiles far sooner than many."""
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
def load_some(typing: Any, array: Any, index: Any, count: Any) -> Any:
    """Return at most `count` numbers from the index on, and zeros after them."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, mask = _address(context, builder, signature, args), _first(builder, args[2])
        name = f"llvm.masked.load.v{WIDTH}f64.p0"
        return _call(builder, name, _DOUBLES, address, _INT(8), mask, _DOUBLES(None))

    return VECTOR(array, types.int64, types.int64), code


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
def fraction(typing: Any, vector: Any) -> Any:
    """Return what each number has beyond a whole number."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fsub(args[0], _call(builder, f"llvm.floor.v{WIDTH}f64", _DOUBLES, args[0]))

    return VECTOR(VECTOR), code


@intrinsic
def if_digit(typing: Any, counts: Any, digit: Any, yes: Any, no: Any) -> Any:
    """Choose `yes` where the whole part of a count, which is below 2³¹, has this binary digit."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        digit = _repeated(builder, builder.shl(_INT(1), args[1]))
        found = builder.and_(builder.fptosi(args[0], _INTS), digit)
        return builder.select(builder.icmp_signed("!=", found, _INTS(None)), *args[2:])

    return VECTOR(VECTOR, types.int32, VECTOR, VECTOR), code


@intrinsic
def has_nan(typing: Any, vector: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        places = builder.bitcast(builder.fcmp_unordered("uno", *args, *args), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", places, places.type(0))

    return types.boolean(VECTOR), code
