"""Defines a Numba SIMD type: 16 float32 values that are computed as one.

LLVM maps it to the widest vectors that the processor has. Code on this type is vectorised by construction,
where a plain loop over the cell model is at the mercy of the vectoriser's cost model.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16
# What a kernel's annotations call the type: it exists only in compiled code.
Lanes = Any

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)
_FLAGS = ("contract", "arcp")


def kernel[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile a function with Numba, and cache the result on disk."""
    return cast(Function, numba.njit(cache=True, error_model="numpy", _nrt=False)(function))


def inlined[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile a function with Numba, to be inlined into the kernels that call it."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy", _nrt=False)(function))


_LanesType = type("_LanesType", (types.Type,), {"__module__": __name__})
_LANES = _LanesType("lanes")
register_model(_LanesType)(
    type(
        "_LanesModel",
        (models.PrimitiveModel,),
        {
            "__init__": lambda self, manager, kind: models.PrimitiveModel.__init__(
                self, manager, kind, _FLOATS
            )
        },
    )
)


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    single = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_FLOATS(ir.Undefined), single, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTEGERS([0] * WIDTH))


def _generator(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Make a code generator that broadcasts plain numbers to lanes, and passes them to `emit`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(
            builder,
            *map(lambda *pair: _widen(context, builder, *pair), arguments, signature.args, strict=True),
        )

    return generate


def _unary(emit: Callable[..., Any], result: Any = _LANES) -> Any:
    return intrinsic(lambda _, x: (result(x), _generator(emit)))


def _binary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, x, y: (_LANES(x, y), _generator(emit)))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{WIDTH}f32")
    return builder.call(function, arguments, fastmath=("reassoc",))


def _define(symbol: Any, instruction: str) -> None:
    apply = _binary(lambda builder, x, y: getattr(builder, instruction)(x, y, flags=_FLAGS))
    overload(symbol, jit_options={"forceinline": True})(
        lambda x, y: (lambda x, y: apply(x, y)) if _LANES in (x, y) else None
    )


for _symbol, _instruction in [
    (operator.add, "fadd"),
    (operator.iadd, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
]:
    _define(_symbol, _instruction)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _FLOATS.as_pointer())


def _load(_: Any, array: Any, index: Any) -> Any:
    """Load 16 values from a flat index of a contiguous float32 array, with no bounds check."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4, typ=_FLOATS)

    return _LANES(array, types.intp), generate


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=4)

    return types.void(array, types.intp, _LANES), generate


def _below(builder: Any, x: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", x, limit), then, otherwise)


def _power_of_two(builder: Any, whole: Any) -> Any:
    biased = builder.add(builder.fptosi(whole, _INTEGERS), _INTEGERS([127] * WIDTH))
    return builder.bitcast(builder.shl(biased, _INTEGERS([23] * WIDTH)), _FLOATS)


def _binary_exponent(builder: Any, positive: Any) -> Any:
    biased = builder.lshr(builder.bitcast(positive, _INTEGERS), _INTEGERS([23] * WIDTH))
    return builder.sitofp(builder.sub(biased, _INTEGERS([127] * WIDTH)), _FLOATS)


load = intrinsic(_load)
store = intrinsic(_store)
splat = _unary(lambda builder, x: x)
sqrt = _unary(lambda builder, x: _call(builder, "sqrt", _FLOATS, x))
absolute = _unary(lambda builder, x: _call(builder, "fabs", _FLOATS, x))
maximum = _binary(lambda builder, x, y: _below(builder, y, x, x, y))
largest = _unary(lambda builder, x: _call(builder, "vector.reduce.fmax", ir.FloatType(), x), types.float32)
total = _unary(
    lambda builder, x: _call(builder, "vector.reduce.fadd", ir.FloatType(), ir.FloatType()(0), x),
    types.float32,
)
where_below = intrinsic(
    lambda _, x, limit, then, otherwise: (_LANES(x, limit, then, otherwise), _generator(_below))
)
_nearest = _unary(lambda builder, x: _call(builder, "rint", _FLOATS, x))
_two_to = _unary(_power_of_two)
_exponent = _unary(_binary_exponent)


@inlined
def exp(x: Lanes) -> Lanes:
    """Return eˣ for x < 88, to about 1e-6, as a power of two times a Taylor polynomial of the rest."""
    x = maximum(x, -80.0)
    whole = _nearest(x * 1.4426950408889634)
    rest = x - whole * 0.6931471805599453
    tail = 1 / 6 + rest * (1 / 24 + rest * (1 / 120 + rest * (1 / 720)))
    return _two_to(whole) * (1.0 + rest * (1.0 + rest * (0.5 + rest * tail)))


@inlined
def log(x: Lanes) -> Lanes:
    """Return ln x for x > 0, through 2 artanh((m − 1) / (m + 1)) with the mantissa m between √½ and √2."""
    exponent = _exponent(x * 1.4142135623730951)
    mantissa = x * _two_to(0.0 - exponent)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    return exponent * 0.6931471805599453 + ratio * (
        2.0 + square * (2 / 3 + square * (2 / 5 + square * 2 / 7))
    )
