"""Eight numbers as one value, which the processor works on at once.

A tape's runs are short, often under twenty ages, and a compiler's own vector loops leave those to
scalar code. Here the last part of a run is read whole and written back blended, so every array
needs `LANES` spare numbers at its end. LLVM splits the lanes to suit any processor.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_jitable, register_model

LANES = 8
Lanes = Any  # Arithmetic mixes them with plain numbers.
_DOUBLES, _INTEGERS = (ir.VectorType(each, LANES) for each in (ir.DoubleType(), ir.IntType(64)))
_MANTISSA = (1 << 52) - 1
_ROOT_HALF = 0x3FE6A09E667F3BCD  # The bits of the square root of a half
_SHIFTER = 1.5 * 2**52  # Adding this leaves the nearest whole number in the last bits


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_TYPE = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES)


def on_lanes(function: Callable) -> Any:
    """For a function that only kernels call, and that is compiled into them."""
    return register_jitable(forceinline=True, _nrt=False, error_model="numpy")(function)


def _all(value: float | int, kind: Any = _DOUBLES) -> Any:
    return ir.Constant(kind, [value] * LANES)


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _TYPE:
        return value
    number = context.cast(builder, value, kind, types.float64)
    one = builder.insert_element(_all(0.0), number, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, _all(0, ir.VectorType(ir.IntType(32), LANES)))


def _lanewise(emit: Callable[..., Any], result: Any = _TYPE) -> Any:
    """The signature and code of an intrinsic, for `emit(builder, *lanes)`."""

    def typed(*kinds: Any) -> tuple[Any, Callable]:
        def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(values, signature.args, strict=True)
            return emit(builder, *(_spread(context, builder, *pair) for pair in pairs))

        return result(*map(types.unliteral, kinds)), code

    return typed


def _add_operator(name: str, *functions: Any) -> None:
    typed = _lanewise(lambda builder, x, y: getattr(builder, name)(x, y, flags=["contract"]))
    compiled = intrinsic(lambda _, x, y: typed(x, y))
    for function in functions:
        overload(function, jit_options={"forceinline": True, "_nrt": False})(
            lambda x, y: (lambda x, y: compiled(x, y)) if _TYPE in (x, y) else None
        )


_add_operator("fadd", operator.add, operator.iadd)
_add_operator("fsub", operator.sub, operator.isub)
_add_operator("fmul", operator.mul, operator.imul)
_add_operator("fdiv", operator.truediv)


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _DOUBLES.as_pointer())


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values), align=8, typ=_DOUBLES)

    return _TYPE(array, types.int64), code


@intrinsic
def store(_: Any, array: Any, at: Any, lanes: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _pointer(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, types.int64, _TYPE), code


@intrinsic
def spread(_: Any, x: Any) -> Any:
    return _lanewise(lambda _, lanes: lanes)(x)


@intrinsic
def places(_: Any) -> Any:
    """0, 1, 2 and so on."""
    return _lanewise(lambda _: ir.Constant(_DOUBLES, [float(at) for at in range(LANES)]))()


@intrinsic
def if_less(_: Any, x: Any, y: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, x: Any, y: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", x, y), then, otherwise)

    return _lanewise(emit)(x, y, then, otherwise)


@intrinsic
def summed(_: Any, x: Any) -> Any:
    def emit(builder: Any, lanes: Any) -> Any:
        name, double = f"llvm.vector.reduce.fadd.v{LANES}f64", ir.DoubleType()
        kind = ir.FunctionType(double, [double, _DOUBLES])
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(function, [double(-0.0), lanes], fastmath=["reassoc"])

    return _lanewise(emit, types.float64)(x)


@intrinsic
def _two_to(_: Any, shifted: Any) -> Any:
    """Two to the power of the whole number in the last bits."""

    def emit(builder: Any, lanes: Any) -> Any:
        biased = builder.add(builder.bitcast(lanes, _INTEGERS), _all(1023, _INTEGERS))
        return builder.bitcast(builder.shl(biased, _all(52, _INTEGERS)), _DOUBLES)

    return _lanewise(emit)(shifted)


def _above_root_half(builder: Any, lanes: Any) -> Any:
    return builder.sub(builder.bitcast(lanes, _INTEGERS), _all(_ROOT_HALF, _INTEGERS))


@intrinsic
def _near_one(_: Any, x: Any) -> Any:
    """What is left of `x` without `_twos`: from the root of a half to the root of two."""

    def emit(builder: Any, lanes: Any) -> Any:
        bits = builder.and_(_above_root_half(builder, lanes), _all(_MANTISSA, _INTEGERS))
        return builder.bitcast(builder.add(bits, _all(_ROOT_HALF, _INTEGERS)), _DOUBLES)

    return _lanewise(emit)(x)


@intrinsic
def _twos(_: Any, x: Any) -> Any:
    def emit(builder: Any, lanes: Any) -> Any:
        whole = builder.ashr(_above_root_half(builder, lanes), _all(52, _INTEGERS))
        return builder.sitofp(builder.trunc(whole, ir.VectorType(ir.IntType(32), LANES)), _DOUBLES)

    return _lanewise(emit)(x)


@on_lanes
def first(count: int, x: Lanes) -> Lanes:
    """So many lanes, and 0 in the rest."""
    return if_less(places(), count, x, 0.0)


@on_lanes
def put(array: Any, at: int, count: int, x: Lanes) -> None:
    store(array, at, x if count >= LANES else if_less(places(), count, x, load(array, at)))


@on_lanes
def add(array: Any, at: int, count: int, x: Lanes) -> None:
    store(array, at, load(array, at) + first(count, x))


_LN2 = math.log(2.0)
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12))


@on_lanes
def exp(x: Lanes) -> Lanes:
    """Good to about 1e-14. It levels off beyond 300 either way, so that products stay normal."""
    x = if_less(x, -300.0, -300.0, if_less(300.0, x, 300.0, x))
    shifted = x * (1 / _LN2) + _SHIFTER
    r, c = x - (shifted - _SHIFTER) * _LN2, _TAYLOR
    r2 = r * r
    r4 = r2 * r2
    low = c[0] + c[1] * r + r2 * (c[2] + c[3] * r)
    middle = c[4] + c[5] * r + r2 * (c[6] + c[7] * r)
    high = c[8] + c[9] * r + r2 * (c[10] + c[11] * r)
    return (low + r4 * (middle + r4 * high)) * _two_to(shifted)


@on_lanes
def log(x: Lanes) -> Lanes:
    """NaN unless `x` is above 0 and finite."""
    near_one = _near_one(x)
    s = (near_one - 1.0) / (near_one + 1.0)
    z = s * s
    z2 = z * z
    low = 2.0 + 2 / 3 * z + z2 * (2 / 5 + 2 / 7 * z)
    high = 2 / 9 + 2 / 11 * z + z2 * (2 / 13 + 2 / 15 * z + z2 * (2 / 17 + 2 / 19 * z))
    return if_less(0.0, x, _twos(x) * _LN2 + s * (low + z2 * z2 * high) + (x - x), math.nan)
