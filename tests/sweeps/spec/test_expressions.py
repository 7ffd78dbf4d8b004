import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metasweep import InputError
from metasweep.sweeps.spec.checking import Kind
from metasweep.sweeps.spec.expression import Expression
from metasweep.sweeps.spec.units import parse_unit

KINDS = {
    "a": Kind("number", parse_unit("m").dimensions),
    "f": Kind("number", parse_unit("Hz").dimensions, typed=False),
    "x": Kind("number", parse_unit("1").dimensions),
    "lambda": Kind("number", parse_unit("m").dimensions),
    "z": Kind("number", parse_unit("1").dimensions, complex=True),
    "good": Kind("condition"),
    "cell": Kind("label", labels=("square_cell", "hexagonal")),
    "regime": Kind("label", labels=("none", "open", "bragg"), coded=True),
}
VALUES = {"a": 0.01, "f": 5e9, "x": 0.1 * 3, "lambda": 0.06, "z": 3 + 4j, "good": True}
VALUES |= {"cell": "square_cell", "regime": np.uint8(2)}


def value(text):
    return Expression.parse(text, KINDS)(VALUES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2 + 2**-1 + 2**3**2", -4 + 0.5 + 512),
        ("1 - 2 - 3 * 4 / 2 / 3", -3),
        ("2 * pi * f / c0 * a", 2 * math.pi * 5e9 / 299792458 * 0.01),
        ("5 mm/a", 0.5),
        ("100 rad/m * a", 1),
        ("100 mm^3 / a**3", 0.1),
        ("sqrt(a * 40 mm) + 1 in", 0.0454),
        ("max(a, 2 cm, 0) / min(lambda, 1 m)", 1 / 3),
        ("sin(30 deg) + abs(z) + imag(z * 1j)", 8.5),
        ("A + LAMBDA", 0.07),
        ("9**9**9", math.inf),
    ],
)
def test_arithmetic(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    "text",
    [
        "4 GHz < f <= 5 ghz",
        "good and not a > 1 m OR false",
        "x == 0.3 and x <= 0.3 and not x > 0.3",
        "cell == 'Square-Cell' and cell != \"hexagonal\"",
        "regime == 'bragg' and 'open' != regime",
        "a > 0.005 and a < 1 and good == true",
        "not isnan(f)",
    ],
)
def test_conditions(text):
    assert value(text).item() is True


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a + f", "mixes a length with a frequency"),
        ("a + x", "mixes a length with a pure number"),
        ("sin(a)", "needs a pure number"),
        ("a ** x", "fixed power"),
        ("2 a", r"Write 2 \* a"),
        ("2pi", r"Write 2 \* pi"),
        ("a > 0,8 mm", "decimals with a point"),
        ("good & good", "Write 'and'"),
        ("a and good", "works on conditions"),
        ("cell == hexagonal", "Put it in quotes"),
        ("regime == 'brag'", "Did you mean 'bragg'"),
        ("regime == 2", "compares a label with a number"),
        ("z > 1", "needs real numbers"),
        ("lamda", "Did you mean 'lambda'"),
        ("sqr(x)", "Did you mean 'sqrt'"),
        ("(a", "ends too early"),
        ("", "ends too early"),
        ("a.__class__", "Attributes do not exist"),
        ("__import__('os')", "no function|works on numbers"),
        ("x[0]", "out of place"),
        ("(" * 200 + "x" + ")" * 200, "nested more than"),
        ("-" * 5000 + "x", "nested more than"),
        ("x" + "+x" * 500, "nested more than"),
        ("x" * 20_000, "longer than"),
        ("true==(" * 30 + "x<x" + ")==true" * 30, "chains comparisons"),
    ],
    ids=lambda item: item[:24],
)
def test_a_mistake_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        value(text)


SUMS = st.recursive(
    st.sampled_from(["x", "2.0", "0.5", "3.0"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from([" + ", " - ", "*", "/"]), inner).map("".join)
        | inner.map("({})".format)
        | inner.map("-{}".format)
        | inner.map("({})**2".format)
    ),
    max_leaves=10,
)


@given(SUMS)
def test_precedence_is_that_of_python(text):
    with contextlib.suppress(ZeroDivisionError):
        assert value(text) == pytest.approx(eval(text, {"x": VALUES["x"]}), rel=1e-9, abs=1e-12)


WORDS = [
    *KINDS,
    *"+-*/^(),.<>'[]:",
    "**",
    "==",
    "9",
    "1e308",
    "2j",
    "mm",
    "GHz",
    "and",
    "not",
    "sqrt(",
    "max(",
]
WORDS += [
    "'open'",
    "__class__",
    "__import__(",
    "import",
    "os",
    "pi",
    "true",
    "atan2(",
    "floor(",
    "isnan(",
    " ",
]


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(WORDS), max_size=9).map("".join) | st.text(max_size=20))
def test_any_text_is_plain_data_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert value(text).dtype.kind in "bfcUiu"
