"""The one error that bad input raises, and the checks that several files share."""

from __future__ import annotations

import contextlib
import datetime
import math
import operator
import re
from collections.abc import Callable, Iterator
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Kind: TypeAlias = Literal["xray", "linear"]
T = TypeVar("T")

# A number, taken whole so that the "e3" of "1e3" is no unit, and then a unit.
_WITH_UNIT = re.compile(r"((?>[-+]?[\d.]+(?:[eE][-+]?\d+)?))\s*([^\W\d_].*|/.+)")
_EXAMPLES = {"s": "30d", "Hz": "0.1mHz"}


class InputError(ValueError):
    """The input cannot be used. The message is one line: the cause, then the remedy.

    Examples
    --------
    >>> import redwave as rw
    >>> try:
    ...     rw.LightCurve([4.0, 6.0, 5.0])
    ... except rw.InputError as error:
    ...     print(error)
    the bin width is unknown; give dt, in seconds
    """


@contextlib.contextmanager
def refusing(cause: str, errors: Any = Exception) -> Iterator[None]:
    """Refuse the input on which a library fails with these `errors`. A refusal stays as it is."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except errors:
        raise InputError(cause) from None


def optional(check: Callable[..., T], value: Any, *details: Any) -> T | None:
    """An argument that may be left out: None, or else what `check(value, *details)` gives."""
    return None if value is None else check(value, *details)


def number(value: Any, name: str, unit: str = "") -> float:
    """A finite float in `unit`, from a number, a Quantity, a duration, or text such as "30d"."""
    try:
        result = float(_in_unit(value, unit))
    except (TypeError, ValueError):
        result = math.nan
    if not math.isfinite(result):
        expected = f"a finite number in {unit}" if unit else "a finite number"
        if unit in _EXAMPLES:
            expected += f", or one with a unit such as {_EXAMPLES[unit]}"
        raise InputError(f"{name} must be {expected}, not {value!r}")
    return result


def positive(value: Any, name: str, unit: str = "") -> float:
    """As `number`, and above zero."""
    result = number(value, name, unit)
    if result <= 0:
        raise InputError(f"{name} must be above zero, not {value!r}")
    return result


def not_negative(value: Any, name: str, unit: str = "") -> float:
    """As `number`, and zero or more."""
    result = number(value, name, unit)
    if result < 0:
        raise InputError(f"{name} must not be negative, but is {result:g}")
    return result


def has_unit(value: Any) -> bool:
    """Whether `value` names its own unit, as a bare number does not."""
    if isinstance(value, str):
        return _WITH_UNIT.fullmatch(value.strip()) is not None
    return hasattr(value, "to_value") or isinstance(value, datetime.timedelta | np.timedelta64)


def _in_unit(value: Any, unit: str) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in "mM":
        value = value[()]
    if isinstance(value, np.datetime64):  # float() would take its count of nanoseconds
        raise TypeError
    if not has_unit(value):
        return value
    if hasattr(value, "to_value"):
        return value.to_value(unit)
    from astropy import units  # slow to import, and a bare number does not need it

    from .units import symbols

    if not isinstance(value, str):
        return units.s.to(unit, value / np.timedelta64(1, "s"))
    amount, spelling = _WITH_UNIT.findall(value.strip())[0]
    return units.Unit(re.sub("^/", "1/", symbols(spelling))).to(unit, float(amount))


def whole(value: Any, name: str, least: int = 1) -> int:
    """An integer of at least `least`. A float such as 1e4 counts if it is whole."""
    try:
        result = int(value) if isinstance(value, float) and value % 1 == 0 else value
        if operator.index(result) >= least:
            return int(result)
    except TypeError:
        pass
    raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def one_of(value: Any, name: str, options: tuple[Any, ...]) -> None:
    """Refuse a value that is none of the options."""
    if value not in options:
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")


def as_list(given: Any) -> list[Any]:
    """The items of an argument that may be one or several."""
    return list(given) if isinstance(given, list | tuple) else [given]


def runs(flags: Array) -> tuple[Array, Array]:
    """Start and one-past-end index of each run of True."""
    rows = np.flatnonzero(flags)
    is_first = np.diff(rows, prepend=-2) > 1
    return rows[is_first], rows[np.roll(is_first, -1)] + 1


def printable(text: str) -> str:
    """`text` on one line, with nothing that a terminal would act on."""
    return "".join(c if c.isprintable() else " " for c in text)


def flag(name: str) -> str:
    """An option as Python and the command line spell it, for a message that names a remedy."""
    return f"{name} (--{name.replace('_', '-')})"
