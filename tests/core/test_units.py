import brainunit as u
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from braincfg import UnitError
from braincfg.core.units import as_values, conversion, format_quantity, format_unit, parse_quantity, parse_unit

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=300)
PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "c": -2, "": 0, "k": 3, "M": 6, "G": 9}
BASES = {"s": u.second, "S": u.siemens, "V": u.volt, "A": u.amp, "m": u.meter, "F": u.farad, "Hz": u.hertz}
numbers = st.floats(-1e12, 1e12)
prefixed = st.tuples(st.sampled_from(sorted(PREFIXES)), st.sampled_from(sorted(BASES)))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.5ms", 1.5 * u.ms),
        (" 1.5\u00a0ms ", 1.5 * u.ms),
        ("1.5 * msecond", 1.5 * u.ms),
        ("50 \u00b5m", 50 * u.um),
        ("50 \u03bcm", 50 * u.um),
        ("1e-3 s", 1 * u.ms),
        ("10_000 Hz", 10 * u.kHz),
        ("\u221290 pA", -90 * u.pA),
        ("250 pS", 0.25 * u.nS),
        ("0.1 / um", 100 / u.mm),
        ("0.1 1/um", 100 / u.mm),
        (".3 m/s", 300 * u.um / u.ms),
        ("2 mS/cm²", 2 * u.mS / u.cm**2),
        ("2 nS / (um * um)", 2 * u.nS / u.um**2),
        ("3 MΩ", 3 * u.Mohm),
        ("2 min", 120 * u.second),
    ],
)
def test_spellings(text, expected):
    assert as_values("x", text).to(expected.unit) == pytest.approx(expected.mantissa, rel=1e-14)


def test_text_without_a_unit_is_a_float():
    assert parse_quantity("1e4") == 10_000
    assert parse_quantity("5 ms / s") == 0.005


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,5 ms", "comma"),
        ("1 000 ms", "one number"),
        ("1.5.2 ms", "one number"),
        ("1 - 2 ms", "one number"),
        ("2 ms 5", "Cannot read"),
        ("2 / 3 ms", "Cannot read"),
        ("ms", "one number"),
        ("", "one number"),
        ("nan ms", "one number"),
        ("1e999 ms", "too large"),
        ("1 mss", "Did you mean 'ms'"),
        ("1 mv", "Did you mean 'mV'"),
        ("1 ms^", "Cannot read"),
        ("1 (ms", "Cannot read"),
        ("1 ms^1e9", "Cannot read"),
        ("1 math", "not a unit"),
        ("1 " + "(" * 5000, "Cannot read"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, message):
    with pytest.raises(UnitError, match=message):
        parse_quantity(text)


@seeded
@given(numbers, prefixed, st.sampled_from(["", " "]))
def test_any_prefix_scales_its_unit(number, unit, space):
    prefix, base = unit
    quantity = parse_quantity(f"{number!r}{space}{prefix}{base}")
    assert quantity.mantissa == number
    assert conversion(quantity.unit, BASES[base]) == pytest.approx(10.0 ** PREFIXES[prefix], rel=1e-14)


@seeded
@given(numbers, prefixed, prefixed, st.sampled_from([-2, -1, 0, 1]))
def test_written_quantities_read_back(number, first, second, power):
    unit = parse_unit("".join(first)) * parse_unit("".join(second)) ** power
    assert conversion(parse_unit(format_unit(unit)), unit) == pytest.approx(1, rel=1e-13)
    again = as_values("x", format_quantity(u.Quantity(number, unit=unit)))
    assert again.to(unit) == pytest.approx(number, rel=1e-13)


@seeded
@given(st.text("0123456789.e+-*/^() _,mnsSVµ²", max_size=12) | st.text(max_size=8))
def test_any_text_is_read_or_refused(text):
    try:
        value = parse_quantity(text)
    except UnitError:
        return
    assert isinstance(u.get_mantissa(value), float)


def test_lists_with_units():
    assert as_values("x", ["1 ms", 500 * u.us, 0]).to(u.ms).tolist() == [1, 0.5, 0]
    assert as_values("x", {"values": [[1, 2]], "unit": "mm"}).to(u.um).tolist() == [[1000, 2000]]
    with pytest.raises(UnitError, match=r"x\[1\] must be in ms"):
        as_values("x", ["1 ms", 2])
