"""Reading and writing quantities as text, such as ``1.5 ms`` and ``0.1 / um``, without `eval`."""

from __future__ import annotations

import functools
import math
import re
import unicodedata
from collections.abc import Callable
from itertools import pairwise
from typing import TypeVar

import brainunit as u

from braincfg.core.errors import UnitError, suggest
from braincfg.core.types import Quantity, Unit

_PREFIXES = (*"yzafpnumcd", "da", *"hkMGTPEZY")
_SYMBOLS = {
    "m": "meter", "s": "second", "g": "gram", "A": "amp", "V": "volt", "S": "siemens", "F": "farad",
    "Hz": "hertz", "ohm": "ohm", "Ohm": "ohm", "Ω": "ohm", "C": "coulomb", "M": "molar", "mol": "mole",
    "K": "kelvin", "J": "joule", "W": "watt", "N": "newton", "Pa": "pascal", "H": "henry", "T": "tesla",
    "l": "liter", "L": "liter", "rad": "radian", "cd": "candle", "sec": "second",
}  # fmt: skip
_OTHER_NAMES = {"min": "minute", "h": "hour", "micron": "umeter", "deg": "degree", "°": "degree"}
_BASE_SYMBOLS = ("m", "kg", "s", "A", "K", "mol", "cd")
_COMMON = ("ms", "nS", "pS", "mV", "pA", "nA", "um", "mm", "Hz", "second", "meter", "siemens", "volt")

_NUMBER = r"[+-]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER}|[+-]?inf\b)\s*\*?\s*(.*)", re.ASCII | re.DOTALL)
_TOKEN = re.compile(rf"\*\*|{_NUMBER}|[^\W\d]+|\S")
_ANGLE = re.compile(r"\b(?:deg|(?:da|[^\W\d])?rad)\b(?:\^(-?[\d.]+))?")
_LONGEST_TEXT = 200
_HIGHEST_POWER = 64
_MOST_REMEMBERED = 512

Answer = TypeVar("Answer")


def remembered(function: Callable[..., Answer]) -> Callable[..., Answer]:
    """Cache a function of units, since brainunit takes microseconds over every question about one.

    Units are told apart by identity. Equal ones may differ in name, and the name tells an angle from a plain number.
    """
    answers: dict[tuple[int, ...], tuple[Answer, tuple[Unit, ...]]] = {}

    @functools.wraps(function)
    def call(*units: Unit) -> Answer:
        if (known := answers.get(key := tuple(map(id, units)))) is None:
            if len(answers) >= _MOST_REMEMBERED:
                answers.clear()
            known = answers[key] = function(*units), units  # while a unit is held, no other can get its id
        return known[0]

    return call


@remembered
def is_unitless(unit: Unit) -> bool:
    return unit.is_unitless


def _name(unit: Unit) -> str:
    return str(unit).replace("°", "deg")  # brainunit before 0.6 writes the sign


@remembered
def angle_power(unit: Unit) -> float:
    """The power of the angle in `unit`: 1 for ``deg``, -1 for ``1 / deg``, and 0 for ``ms`` or ``mV / V``.

    brainunit gives an angle no dimension, so only the unit's name tells it from a plain number.
    """
    if unit is u.UNITLESS:
        return 0
    above, _, below = _name(unit).partition("/")
    return sum(sign * float(power or 1) for sign, part in ((1, above), (-1, below)) for power in _ANGLE.findall(part))


@remembered
def is_ratio(unit: Unit) -> bool:
    """Whether `unit` is only a number, as no unit and ``mV / V`` are. An angle is not."""
    return unit is u.UNITLESS or (unit.dim.is_dimensionless and not angle_power(unit))


@remembered
def is_angle(unit: Unit) -> bool:
    """Whether `unit` is an angle or a power of one, such as ``deg`` or ``1 / rad``."""
    return unit.dim.is_dimensionless and not is_ratio(unit)


def _normalise(text: str) -> str:
    """One spelling for mu, omega, minus, raised powers and spaces."""
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: "^" + power[0], text)
    return unicodedata.normalize("NFKC", text).translate(str.maketrans("μ−·⋅", "u-**")).strip()


def _named_unit(name: str) -> Unit:
    if name in _SYMBOLS or name in _OTHER_NAMES:
        return getattr(u, _SYMBOLS.get(name) or _OTHER_NAMES[name])
    for prefix in _PREFIXES:
        base = _SYMBOLS.get(name.removeprefix(prefix))
        if base is not None:
            known = getattr(u, prefix + base, None)
            return known if isinstance(known, u.Unit) else u.Unit.create_scaled_unit(getattr(u, base), prefix)
    known = vars(u).get(name)
    if not isinstance(known, u.Unit):
        raise UnitError(f"{name!r} is not a unit.{suggest(name, _COMMON)}")
    return known


def _factor(tokens: list[str]) -> Quantity:
    token = tokens.pop()
    if token == "(":
        unit = _product(tokens)
        if tokens.pop() != ")":
            raise IndexError
    elif token[0].isdigit():
        exponent = round(math.log10(float(token)))
        unit = u.Unit(u.DIMENSIONLESS, scale=exponent, factor=float(token) / 10.0**exponent)
    else:
        unit = _named_unit(token)
    if tokens and tokens[-1] in ("^", "**"):
        tokens.pop()
        power = float(tokens.pop())
        if not abs(power) <= _HIGHEST_POWER:
            raise OverflowError
        unit = unit ** (int(power) if power.is_integer() else power)
    return unit


def _product(tokens: list[str]) -> Quantity:
    unit = _factor(tokens)
    while tokens and tokens[-1] != ")":
        divides = tokens[-1] == "/"
        if tokens[-1] in ("*", "/"):
            tokens.pop()
        unit = unit / _factor(tokens) if divides else unit * _factor(tokens)
    return unit


@functools.lru_cache(maxsize=512)
def parse_unit(text: str) -> Unit:
    """The unit that `text` names, such as ``pS`` or ``nS / um^2``. Empty text and ``1`` are no unit."""
    cleaned = _normalise(text)
    if cleaned in ("", "1"):
        return u.UNITLESS
    tokens = _TOKEN.findall("1" + cleaned if cleaned.startswith("/") else cleaned)[::-1]
    # A number may open the text or be a power. Anywhere else it is a slip, which would scale the value.
    has_stray_number = any(token[0].isdigit() and before not in ("^", "**") for token, before in pairwise(tokens))
    try:
        if len(cleaned) <= _LONGEST_TEXT and not has_stray_number:
            unit = _product(tokens)
            if not tokens and 0 < unit.magnitude < math.inf:
                return unit
    except UnitError:
        raise
    except (IndexError, ValueError, ArithmeticError):
        pass
    raise UnitError(f"Cannot read the unit {text[:_LONGEST_TEXT]!r}. Write it like 'ms' or 'nS / um^2'.")


def parse_quantity(text: str) -> Quantity:
    """The quantity that `text` spells, such as ``1.5 ms`` or ``6nS``; a float if it names no unit."""
    value, unit = number_and_unit(text)
    return value if unit is None else u.Quantity(value, unit=unit)


@functools.lru_cache(maxsize=512)  # a quantity can be changed in place, so only its parts are kept
def number_and_unit(text: str) -> tuple[float, Unit | None]:
    """The two parts of `parse_quantity`."""
    cleaned = _normalise(text)
    problem = f"Cannot read the quantity {text[:_LONGEST_TEXT]!r}"
    if re.search(r"\d,\d", cleaned):
        raise UnitError(f"{problem}: it has a comma. Write a decimal point and no separators, as in '1.5 ms'.")
    match = _QUANTITY.fullmatch(cleaned)
    # A second number would multiply the first: '1 000 ms' and '1.5.2 ms' must not pass.
    if match is None or (re.match(r"[\d._+-]", match[2]) and not re.match(r"1\s*/", match[2])):
        raise UnitError(f"{problem}. Write one number and then a unit, as in '1.5 ms'.")
    try:
        unit = parse_unit(match[2])
    except UnitError as error:
        raise UnitError(f"{problem}: {error}") from None
    value = float(match[1])
    if not math.isfinite(value) and not match[1].endswith("inf"):
        raise UnitError(f"{problem}: the number is too large.")
    return (value * unit.magnitude, None) if is_ratio(unit) else (value, unit)


def _short_name(unit: Unit) -> str | None:
    """brainunit's own name for the unit, if it reads back as the same unit."""
    name = _name(unit)
    try:
        again = parse_unit(name)
    except UnitError:
        return None
    is_same = again.dim == unit.dim and math.isclose(again.magnitude, unit.magnitude, rel_tol=1e-14)
    return name if is_same else None


def _in_base_units(unit: Unit) -> list[str]:
    powers = ((symbol, float(unit.dim.get_dimension(symbol))) for symbol in _BASE_SYMBOLS)
    return [symbol if power == 1 else f"{symbol}^{power:g}" for symbol, power in powers if power]


@remembered
def format_unit(unit: Unit) -> str:
    """Text that `parse_unit` reads back as `unit`; empty for no unit."""
    if unit.is_unitless and is_ratio(unit):
        return ""
    return _short_name(unit) or " * ".join([repr(float(unit.magnitude)), *_in_base_units(unit)])


def format_quantity(value: Quantity, digits: int | None = None) -> str:
    """A scalar as text that `parse_quantity` reads back, exactly unless `digits` rounds it."""
    return format_number(float(u.get_mantissa(value)), u.get_unit(value), digits)


def format_number(number: float, unit: Unit, digits: int | None = None) -> str:
    """`format_quantity` for a number and its unit."""
    name = format_unit(unit)
    if name.startswith("1 /"):
        name = name[2:]
    elif name[:1].isdigit():
        number, name = number * unit.magnitude, " * ".join(_in_base_units(unit))
    text = repr(number).removesuffix(".0") if digits is None else f"{number:.{digits}g}"
    return f"{text} {name}".rstrip()
