import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.errors import InputError
from acquisition.units import KELVIN_DIFFERENCE, show, to_si


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("10 kN", "N", 1e4),
        ("10kN", "N", 1e4),
        ("10\u00a0kN", "N", 1e4),
        (250, "N", 250),
        ("1000 lbf", "N", 4448.2216152605),
        ("3000 rpm", "rad/s", 100 * math.pi),
        ("150 rpm/s", "rad/s^2", 5 * math.pi),
        ("40 degC", "K", 313.15),
        ("−20 °C", "K", 253.15),
        ("104 °F", "K", 313.15),
        ("5 degC", KELVIN_DIFFERENCE, 5),
        ("9 degF", KELVIN_DIFFERENCE, 5),
        ("6 degC/min", "K/s", 0.1),
        ("0.6 l/min", "m^3/s", 1e-5),
        ("46 cSt", "m^2/s", 46e-6),
        ("46 mm²/s", "m^2/s", 46e-6),
        ("863 kg/m3", "kg/m^3", 863),
        ("21 GPa⁻¹", "1/Pa", 21e-9),
        ("12 µm", "m", 12e-6),
        ("2 g", "m/s^2", 19.6133),
        ("7 Nm", "N*m", 7),
        ("30 min", "s", 1800),
        ("5 %", "", 0.05),
    ],
)
def test_reads_quantities(text, unit, expected):
    assert to_si(text, unit) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        (3000, "rad/s", '"3000 rpm"'),
        ("40", "K", '"40 degC"'),
        ("50 Hz", "rad/s", "like rpm"),
        ("10 KN", "N", "case matters"),
        ("10 kg", "N", "wrong kind"),
        ("1,5 kN", "N", "comma"),
        ("1 000 N", "N", "not a unit"),
        ("1e999 N", "N", "finite"),
        (math.nan, "N", "not a quantity"),
        (True, "N", "expected a number"),
        ("-300 degC", "K", "absolute zero"),
        ("1 m^9^9^9", "m", "not a unit"),
    ],
)
def test_refuses_with_the_cause(text, unit, message):
    with pytest.raises(InputError) as refusal:
        to_si(text, unit)
    assert message in str(refusal.value)


@given(
    st.text("mskgKNCdeg°/*^-219 %µ", max_size=10), st.sampled_from(["N", "K", "", "K/s", KELVIN_DIFFERENCE])
)
def test_any_unit_gives_a_number_or_a_clear_error(given_unit, unit):
    try:
        assert math.isfinite(to_si(f"5 {given_unit}", unit))
    except InputError as error:
        assert str(error)


@given(st.floats(1, 1e4), st.sampled_from(["rad/s", "N", "m", "m^3/s", "s", "N*m", "Pa", "m/s^2"]))
def test_what_is_shown_can_be_typed_back(value, unit):
    assert to_si(show(value, unit), unit) == pytest.approx(value, rel=1e-3)
