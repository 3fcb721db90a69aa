"""SIMD vectors for compiled kernels, so that one instruction serves several simulated trials.

Numba vectorises no loop that calls `exp` or `log`, or whose trials take different numbers of steps.
This module gives it a type for `WIDTH` floats, with the usual operators. A number stands for a
vector of equal ones. LLVM splits a vector to fit the processor, so the kernels run on any.
The functions work only inside a kernel. Import this module only when it is needed.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typeconv import Conversion

WIDTH = 16
"""More than one register holds, so that independent instructions hide each other's latency."""
Vector: TypeAlias = Any
"""A float for each of `WIDTH` trials, or a truth value for each where it is from a comparison."""

# Callers leave out an intrinsic's first argument, which Numba's annotations do not allow for.
_intrinsic: Any = extending.intrinsic
_INDEX, _INTEGER = ir.IntType(32), ir.IntType(64)
_FLOATS, _INTEGERS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(_INTEGER, WIDTH)
_MANTISSA_BITS = _INTEGERS([52] * WIDTH)


class _VectorType(types.Type):
    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if self == _VECTOR and isinstance(other, types.Number) else None


_VECTOR, _MASK = _VectorType("Vector"), _VectorType("VectorMask")


@extending.register_model(_VectorType)
class _VectorModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        bits = ir.VectorType(ir.IntType(1), WIDTH)
        super().__init__(manager, kind, _FLOATS if kind == _VECTOR else bits)


def _repeated(builder: Any, value: Any) -> Any:
    empty = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    first = builder.insert_element(empty, value, _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_INDEX, WIDTH)(None))


@extending.lower_cast(types.Number, _VECTOR)
def _from_number(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    return _repeated(builder, context.cast(builder, value, kind, types.float64))


def _define(function: Any, signature: Any, emit: Callable[..., Any]) -> None:
    """Compile calls of `function` that have a vector among their arguments as `emit` says."""

    def typer(a: Any, b: Any = None, c: Any = None) -> Any:
        given = [each for each in (a, b, c) if each is not None]
        fits = len(given) == len(signature.args) and all(
            kind == wanted or (wanted == _VECTOR and isinstance(kind, types.Number))
            for kind, wanted in zip(given, signature.args, strict=True)
        )
        return signature if fits and (is_ours or _VECTOR in given or _MASK in given) else None

    is_ours = function.__module__ == __name__
    extending.type_callable(function)(lambda context: typer)
    extending.lower_builtin(function, *signature.args)(
        lambda context, builder, signature, arguments: emit(builder, *arguments)
    )


def _function(signature: Any, emit: Callable[..., Any]) -> Callable[..., Any]:
    """Make a function that exists only inside kernels."""

    def function(*arguments: Any) -> Any:
        raise TypeError("A function of vectors can be called only inside a kernel.")

    _define(function, signature, emit)
    return function


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(vectors))
        declared = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(declared, vectors)

    return emit


def _arithmetic(name: str) -> Callable[..., Any]:
    # `contract` lets a product and a sum become one instruction, and reorders nothing.
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _extreme(symbol: str) -> Callable[..., Any]:
    # As in Python, a NaN is kept if it comes first.
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, b, a), b, a)


def _into_exponent(builder: Any, vector: Any) -> Any:
    return builder.bitcast(builder.shl(builder.bitcast(vector, _INTEGERS), _MANTISSA_BITS), _FLOATS)


def _from_exponent(builder: Any, vector: Any) -> Any:
    exponents = builder.lshr(builder.bitcast(vector, _INTEGERS), _MANTISSA_BITS)
    return builder.sitofp(builder.trunc(exponents, ir.VectorType(_INDEX, WIDTH)), _FLOATS)


def _any(builder: Any, mask: Any) -> Any:
    bits = builder.bitcast(mask, ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


_UNARY, _BINARY = _VECTOR(_VECTOR), _VECTOR(_VECTOR, _VECTOR)
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), _BINARY, _arithmetic(_instruction))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), _MASK(_VECTOR, _VECTOR), _comparison(_symbol))
_define(operator.neg, _UNARY, ir.IRBuilder.fneg)
_define(operator.and_, _MASK(_MASK, _MASK), ir.IRBuilder.and_)
_define(operator.or_, _MASK(_MASK, _MASK), ir.IRBuilder.or_)
_define(operator.xor, _MASK(_MASK, _MASK), ir.IRBuilder.xor)
_define(operator.invert, _MASK(_MASK), ir.IRBuilder.not_)
_define(abs, _UNARY, _llvm("fabs"))
_define(min, _BINARY, _extreme("<"))
_define(max, _BINARY, _extreme(">"))

as_vector = _function(_UNARY, lambda builder, a: a)
sqrt = _function(_UNARY, _llvm("sqrt"))
floor = _function(_UNARY, _llvm("floor"))
copysign = _function(_BINARY, _llvm("copysign"))
where = _function(_VECTOR(_MASK, _VECTOR, _VECTOR), ir.IRBuilder.select)
any_of = _function(types.boolean(_MASK), _any)
# These move a float's bits by the 52 of its mantissa, into its exponent or out of it.
into_exponent = _function(_UNARY, _into_exponent)
from_exponent = _function(_UNARY, _from_exponent)


@_intrinsic
def polynomial(context: Any, x: Any, coefficients: Any) -> Any:
    """Evaluate a tuple of coefficients, with the constant first, by Horner's rule in x²."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, fused = arguments[0], _llvm("fmuladd")
        terms = [_repeated(builder, each) for each in cgutils.unpack_tuple(builder, arguments[1])]
        square, halves = builder.fmul(x, x), []
        for *rest, total in (terms[::2], terms[1::2]):
            for term in reversed(rest):
                total = fused(builder, total, square, term)
            halves.append(total)
        return fused(builder, halves[1], x, halves[0])

    return _VECTOR(_VECTOR, coefficients), emit


def _row(context: Any, builder: Any, kind: Any, arguments: Any) -> tuple[Any, Any]:
    """Give the address of a row of a C-ordered matrix of floats, and the row's length."""
    assert (kind.ndim, kind.layout, kind.dtype) == (2, "C", types.float64)
    matrix = context.make_array(kind)(context, builder, arguments[0])
    length = builder.extract_value(matrix.shape, 1)
    return builder.gep(matrix.data, [builder.mul(arguments[1], length)]), length


def _address(builder: Any, row: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(row, [start]), _FLOATS.as_pointer())


@_intrinsic
def load(context: Any, matrix: Any, row: Any, start: Any) -> Any:
    """Read a row from the column `start` on. Beyond its end, its last value is repeated.

    So a matrix with one column gives the same value to every trial.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (row, length), start = _row(context, builder, matrix, arguments), arguments[2]
        found, last = cgutils.alloca_once(builder, _FLOATS), builder.sub(length, _INTEGER(1))
        left = builder.sub(length, start)
        with builder.if_else(builder.icmp_signed(">=", left, _INTEGER(WIDTH))) as (whole, partial):
            with whole:
                builder.store(builder.load(_address(builder, row, start), align=8), found)
            with partial:
                builder.store(_repeated(builder, builder.load(builder.gep(row, [last]))), found)
                with cgutils.for_range(builder, builder.sub(last, start)) as loop:
                    value = builder.load(builder.gep(row, [builder.add(start, loop.index)]))
                    lane = builder.trunc(loop.index, _INDEX)
                    builder.store(builder.insert_element(builder.load(found), value, lane), found)
        return builder.load(found)

    return _VECTOR(matrix, types.intp, types.intp), emit


@_intrinsic
def store(context: Any, matrix: Any, row: Any, start: Any, vector: Any) -> Any:
    """Write into a row from the column `start` on, and no further than its end."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (row, length), (start, vector) = _row(context, builder, matrix, arguments), arguments[2:]
        left = builder.sub(length, start)
        with builder.if_else(builder.icmp_signed(">=", left, _INTEGER(WIDTH))) as (whole, partial):
            with whole:
                builder.store(vector, _address(builder, row, start), align=8)
            with partial, cgutils.for_range(builder, left) as loop:
                value = builder.extract_element(vector, builder.trunc(loop.index, _INDEX))
                builder.store(value, builder.gep(row, [builder.add(start, loop.index)]))
        return context.get_dummy_value()

    return types.none(matrix, types.intp, types.intp, _VECTOR), emit
