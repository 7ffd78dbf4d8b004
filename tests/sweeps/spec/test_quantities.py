import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from metasweep import InputError
from metasweep.sweeps.spec.load import load_spec
from metasweep.sweeps.spec.quantities import format_quantity, parse_quantity, to_si


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        *[
            (text, "m", 0.008)
            for text in ("8 mm", "8mm", " 8  MM ", "8\u00a0mm", "8.e0 mm", "+8 millimetres", "0.008")
        ],
        *[(f"8 {micro}m", "m", 8e-6) for micro in ("u", "\u00b5", "\u03bc")],
        *[(text, "m", 0.0008) for text in ("0,8 mm", ",8 mm", "0,800 mm", "800 um", "8,0e-1 mm")],
        *[(text, "m", 1.0005) for text in ("1,000.5 mm", "1.000,5 mm", "1 000,5 mm", "1'000.5 mm")],
        ("1.000 mm", "m", 0.001),
        ("1,000,000 nm", "m", 0.001),
        ("0.1 in", "m", 0.00254),
        ("10 mil", "m", 0.000254),
        ("10 MILS", "m", 0.000254),
        *[(text, "Hz", 6e9) for text in ("6 GHz", "6 ghz", "6GHZ", "6000 mhz", "6 Gigahertz", "6e9 1/s")],
        *[(text, "m^3", 1e-7) for text in ("100 mm\u00b3", "100 mm^3", "100 mm**3", "100 mm3", "0.1 cm^3")],
        *[(text, "rad", math.pi / 2) for text in ("90 deg", "90\u00b0", "90 Degrees")],
        *[
            (text, "rad/m", -500.0)
            for text in ("-0.5 rad/mm", "\u22120.5 1/mm", "-0.5/mm", "-0.5 mm\u207b\u00b9")
        ],
        ("100 nh", "H", 1e-7),
        ("10 %", "1", 0.1),
        ("-10-0.5j", "1", -10 - 0.5j),
        ("(1 + 2j) k\u03a9/m", "ohm/m", 1000 + 2000j),
        ("3 Ohm/mm", "ohm/m", 3000.0),
        ("2 in", "m", 0.0508),
        ("8[mm]", "m", 0.008),
        *[(text, "Hz", 2.45e9) for text in ("2 450 MHz", "2,450.0 MHz", "2,450,000 kHz")],
        *[(text, "1", -10 - 0.5j) for text in ("-10-j0.5", "-10 - j 0.5", "(-10-i*0.5)")],
        ("j2 ohm/m", "ohm/m", 2j),
        ("5 mm-1", "rad/m", 5000.0),
    ],
)
def test_a_quantity_is_read_exactly(text, unit, value):
    assert to_si(text, unit) == value


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        *[(f"12{space}500 um", 0.0125) for space in (" ", "\u00a0", "\u2009", "\u202f")],
        ("12,500.5 um", 0.0125005),
        ("12 500,5 um", 0.0125005),
        ("1,250,500 nm", 0.0012505),
        ("100 200 300 um", 100.2003),
        ("50,100,150.5 um", 50.1001505),
    ],
)
def test_grouped_digits_that_could_be_a_list_are_one_number_with_one_warning(text, metres, caplog):
    assert (
        load_spec({"model": "wires.plasma", "inputs": {"a": text, "wire_radius": 1e-5}}).space.values()["a"]
        == metres
    )
    assert caplog.text.count("is read as the one number") == 1


def test_a_table_s_cell_is_warned_of_only_if_it_has_round_steps(tmp_path, caplog):
    (tmp_path / "t.csv").write_text('a [nm]\n"10,250,500"\n"10,251,499"\n')
    spec = {
        "model": "wires.plasma",
        "table": {"path": str(tmp_path / "t.csv")},
        "inputs": {"wire_radius": "0.1 mm"},
    }
    assert load_spec(spec).space.values()["a"].tolist() == [0.0102505, 0.010251499]
    assert "'10,250,500' is read as the one number 10250500." in caplog.text
    assert "499" not in caplog.text


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("1,000 mm", "m", "decimals or thousands. Write 1.000 or 1000"),
        ("8 GHz", "m", "is a frequency, but a length is needed"),
        ("6e9 rad/s", "Hz", "2 pi"),
        ("600 rpm", "Hz", "2 pi"),
        ("30 deg", "1", "is an angle"),
        ("8 Mm", "m", "megametres"),
        ("900 mHz", "Hz", "millihertz"),
        ("8 mmm", "m", "not a unit. Did you mean 'mm'"),
        ("20 degC", "K", "not a multiple"),
        ("3 dB", "1", "not a multiple"),
        ("1.2.3 mm", "m", "not a number"),
        ("8 9 mm", "m", "not a unit"),
        *[
            (text, "m", "more than one value")
            for text in (
                "1,2,3 mm",
                "1 2 3 mm",
                "1 mm 2 mm",
                "8-9 mm",
                "8 mm-9 mm",
            )
        ],
        ("1e999 m", "m", "too large"),
        ("1 m**9**9**9", "m", "too large|not a unit"),
        ("9**9**9", "1", "not a unit"),
        ("nan", "1", "not a number"),
        ("1" * 500, "1", "longer"),
    ],
)
def test_a_doubtful_quantity_is_refused_with_its_cause(text, unit, cause):
    with pytest.raises(InputError, match=cause):
        to_si(text, unit)


@given(st.floats(1e-12, 1e13), st.sampled_from(["m", "Hz", "m^3", "H", "rad", "rad/m", "1"]), st.booleans())
def test_what_is_printed_reads_back(value, unit, negative):
    value = -value if negative else value
    assert to_si(format_quantity(value, unit, 17), unit) == pytest.approx(value, rel=1e-14)


@given(st.text(max_size=30) | st.text("0123456789.,eE+-j ()^*/mMkGHzuin%_", max_size=30))
def test_any_text_is_a_finite_number_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert math.isfinite(abs(parse_quantity(text).value))


def test_values_are_printed_in_readable_units():
    cases = [(5.98e9, "Hz"), (5e-4, "m"), (5e-7, "m"), (2e-5, "m"), (0.012, "m"), (1e-7, "m^3"), (0.0, "m")]
    shown = ["5.98 GHz", "0.5 mm", "500 nm", "20 \u00b5m", "12 mm", "100 mm^3", "0 m"]
    assert [format_quantity(*case) for case in cases] == shown
