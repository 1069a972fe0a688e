"""Arrays whose arithmetic is recorded on a tape. NumPy's own functions accept them.

A traced array is only the addresses of its values, so indexing, stacking and broadcasting cost
nothing when the tape is run. Whatever involves no traced array is worked out at once, by NumPy.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy.special import expit

from mse.arrays import Floats, Ints
from mse.arrays import Value as Value
from .kernels import arithmetic, replay
from .tape import Recorder


class Traced(NDArrayOperatorsMixin):
    __slots__ = ("at", "recorder")

    def __init__(self, recorder: Recorder, at: Ints) -> None:
        self.recorder, self.at = recorder, np.asarray(at)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.at.shape

    @property
    def T(self) -> "Traced":
        return Traced(self.recorder, self.at.T)

    def __len__(self) -> int:
        return len(self.at)

    def __iter__(self) -> Iterator["Traced"]:
        return (Traced(self.recorder, at) for at in self.at)

    def __getitem__(self, where: Any) -> "Traced":
        return Traced(self.recorder, self.at[where])

    def __bool__(self) -> bool:
        raise TypeError("a tape cannot branch on a value that changes")

    def reshape(self, *shape: int) -> "Traced":
        return Traced(self.recorder, self.at.reshape(*shape))

    def sum(self, axis: int | None = None) -> "Traced":
        return self._reduced(replay.SUM, axis)

    def max(self, axis: int | None = None) -> "Traced":
        return self._reduced(replay.HIGHEST, axis)

    def mean(self, axis: int | None = None) -> "Traced":
        return self.sum(axis) / (self.at.size if axis is None else self.shape[axis])

    def _reduced(self, code: int, axis: int | None) -> "Traced":
        if code == replay.SUM and axis is not None and axis % self.at.ndim < self.at.ndim - 1:
            first, *rest = Traced(self.recorder, np.moveaxis(self.at, axis, 0))
            return sum(rest, first)
        at = self.at.ravel() if axis is None else np.moveaxis(self.at, axis, -1)
        if at.shape[-1] <= 1:
            none = self.recorder.constant(np.zeros(at.shape[:-1]))
            return Traced(self.recorder, at[..., 0] if at.shape[-1] else none)
        starts, out = row_starts(self.recorder, at), self.recorder.reserve(at.shape[:-1])
        self.recorder.add_steps(code, out.ravel(), starts.ravel(), 0, at.shape[-1])
        return Traced(self.recorder, out)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Value, **options: Any) -> Value:
        if method != "__call__" or options or ufunc not in _UFUNCS:
            return NotImplemented
        return _UFUNCS[ufunc](self.recorder, *inputs)

    def __array_function__(self, function: Any, _: Any, given: tuple, options: dict) -> Value:
        recorder = self.recorder
        if function in (np.concatenate, np.stack):
            parts = [addresses(recorder, each) for each in given[0]]
            return Traced(recorder, function(parts, *given[1:], **options))
        if function is np.where:
            return Traced(
                recorder, np.where(given[0], *(addresses(recorder, x) for x in given[1:]))
            )
        if function in (np.broadcast_to, np.repeat, np.swapaxes, np.ravel):
            return Traced(recorder, function(self.at, *given[1:], **options))
        return function(self.at) if function in (np.shape, np.ndim) else NotImplemented


def addresses(recorder: Recorder, value: Value) -> Ints:
    return value.at if isinstance(value, Traced) else recorder.constant(value)


def read(memory: Floats, value: Value) -> Floats:
    """The numbers that a traced or a plain array now stands for."""
    return memory[value.at] if isinstance(value, Traced) else np.asarray(value, dtype=float)


def _each(recorder: Recorder, code: int, a: Ints, b: Ints, c: int = 0) -> Ints:
    if a.shape != b.shape:
        a, b = a + 0 * b, b + 0 * a  # Quicker than NumPy's broadcasting, for small arrays
    first = recorder.size
    recorder.steps.append(replay.runs(code, first, a.ravel(), b.ravel(), c, 0))
    return recorder.reserve(a.shape)


def _is_in_order(at: Ints) -> bool:
    flat = at.ravel()
    return bool((flat[1:] - flat[:-1] == 1).all())


def in_order(recorder: Recorder, at: Ints) -> Ints:
    """The same values at consecutive addresses, by a copy if need be."""
    return at if _is_in_order(at) else _each(recorder, replay.COPY, at, at)


def row_starts(recorder: Recorder, at: Ints) -> Ints:
    """Likewise along the last axis alone: the first address of each row."""
    is_ready = (at[..., 1:] - at[..., :-1] == 1).all()
    return (at if is_ready else in_order(recorder, at))[..., 0]


def _is_all(plain: Value, neutral: float) -> bool:
    if isinstance(plain, Traced):
        return False
    return bool(plain == neutral) if np.ndim(plain) == 0 else bool((plain == neutral).all())


def _as_wide(x: Traced, other: Value) -> Traced:
    return Traced(x.recorder, x.at + np.zeros(np.shape(other), int))


def _plus(signs: int, recorder: Recorder, x: Value, y: Value) -> Traced:
    if _is_all(y, 0.0):
        return _as_wide(x, y)
    if not signs and _is_all(x, 0.0):
        return _as_wide(y, x)
    a, b = addresses(recorder, x), addresses(recorder, y)
    return Traced(recorder, _each(recorder, replay.PLUS, a, b, signs))


def _times(recorder: Recorder, x: Value, y: Value) -> Value:
    for plain, other in ((x, y), (y, x)):
        if _is_all(plain, 1.0):
            return _as_wide(other, plain)
        if _is_all(plain, 0.0):
            return np.zeros(np.broadcast_shapes(np.shape(plain), other.shape))
    a, b = addresses(recorder, x), addresses(recorder, y)
    return Traced(recorder, _each(recorder, replay.TIMES, a, b, _varying(x, y)))


def _varying(x: Value, y: Value) -> int:
    return replay.FIRST * isinstance(x, Traced) + replay.SECOND * isinstance(y, Traced)


def _function(code: int, recorder: Recorder, x: Traced, limit: float = 0.0) -> Traced:
    limit_at = int(recorder.constant(limit)) if limit or code == arithmetic.AT_LEAST else 0
    first, out = recorder.size, recorder.reserve(x.shape)
    slopes = out if code == arithmetic.EXP else recorder.reserve(x.shape)
    steps = replay.runs(replay.FUNCTION, first, x.at.ravel(), slopes.ravel(), code, limit_at)
    recorder.steps.append(steps)
    return Traced(recorder, out)


def _power(_: Recorder, x: Value, y: Value) -> Value:
    if not isinstance(y, Traced) and np.ndim(y) == 0 and y in (1, 2):
        return x if y == 1 else x * x
    return np.exp(y * np.log(x))


def _divide(recorder: Recorder, x: Value, y: Value) -> Value:
    return x * (_function(arithmetic.RECIPROCAL, recorder, y) if isinstance(y, Traced) else 1 / y)


def _matrix_product(recorder: Recorder, x: Value, y: Value) -> Traced:
    """Any array times a matrix or a vector."""
    a, b = in_order(recorder, addresses(recorder, x)), addresses(recorder, y)
    is_turned = b.ndim == 1 or _is_in_order(b.T)
    first = in_order(recorder, b.T if is_turned else b).flat[0]
    k, n = len(b), b.size // len(b)
    if a.shape[-1] != k:
        raise ValueError(f"cannot multiply matrices of shapes {a.shape} and {b.shape}")
    out, flags = recorder.reserve(a.shape[:-1] + b.shape[1:]), _varying(x, y)
    recorder.workspace = max(recorder.workspace, a.size, b.size)
    flags += replay.TURNED * is_turned
    recorder.add_steps(replay.MATRIX, out.flat[0], a.flat[0], first, n, a.size // k, k, flags)
    return Traced(recorder, out)


_UFUNCS: dict[Any, Callable[..., Value]] = {
    np.add: partial(_plus, 0),
    np.subtract: partial(_plus, replay.SECOND),
    np.multiply: _times,
    np.divide: _divide,
    np.negative: lambda _, x: x * -1.0,
    np.power: _power,
    np.sqrt: lambda _, x: x**0.5,
    np.matmul: _matrix_product,
    np.exp: partial(_function, arithmetic.EXP),
    np.log: partial(_function, arithmetic.LOG),
    np.absolute: partial(_function, arithmetic.ABSOLUTE),
    np.maximum: partial(_function, arithmetic.AT_LEAST),  # Of a traced array and a number
    expit: partial(_function, arithmetic.LOGISTIC),
}


def _own_function(code: int, x: Value, limit: float = 0.0) -> Value:
    if isinstance(x, Traced):
        return _function(code, x.recorder, x, limit)
    values = np.array(x, dtype=float)
    return arithmetic.applied(code, values.ravel(), limit).reshape(values.shape)


def normal_cdf(x: Value) -> Value:
    return _own_function(arithmetic.NORMAL_CDF, x)


def positive(x: Value, limit: float) -> Value:
    """`x` above `limit`, and below it a smooth curve that stays above 0: ADMB's `posfun`."""
    return _own_function(arithmetic.POSITIVE, x, limit)


def cumulative(x: Value) -> Value:
    """Running totals along the last axis."""
    return x @ np.triu(np.ones((np.shape(x)[-1],) * 2))


def packed(x: Value) -> Value:
    """The same array at consecutive addresses, for one that several steps will read whole."""
    return Traced(x.recorder, in_order(x.recorder, x.at)) if isinstance(x, Traced) else x


def total(terms: Sequence[Value]) -> Value:
    return sum(terms[1:], terms[0]) if terms else 0.0
