"""The bed of pins against a plain second method, its limiting cases, and the trends that it must follow."""

import os

import numpy as np
import plain_pins as plain
import pytest
from designs import log_uniform, pin_beds, zipped
from limit_table import crossing, missing, rows
from reference import labels, quietly
from scipy.constants import c

import metasweep as ms

DESIGNS = int(os.environ.get("METASWEEP_DESIGNS", "10"))
HERTZ = c / (2 * np.pi)  # the frequency at which k0 = 1 rad/m
PINS = "pins.stopband"
OPEN = {"a": 1.0, "thickness": 2.0, "wire_radius": 0.1}
COVERED = OPEN | {"cover_gap": 0.2}
SQUARE = {"wire_radius": None, "pin_width": 0.3}
OUT = "outside_validity"


def edges(**inputs):
    """k0 at the two edges, for a period of 1 m."""
    ds = quietly(PINS, **inputs)
    return np.array([ds.stop_lower, ds.stop_upper]) / HERTZ


def ok_beds(seed, count, covered, tallest=20):
    """For each bed: its height, radius, gap and host, and its edges."""
    beds = pin_beds(seed, count, covered, heights=(0.5 if covered else 1.35, tallest), radii=(0.005, 0.33))
    assert (labels(ms.evaluate(PINS, **beds).status) == "ok").all()
    gaps = beds["cover_gap"].values if covered else [None] * count
    columns = beds["thickness"].values, beds["wire_radius"].values, gaps, beds["eps_host"].values
    return zip(zip(*columns, strict=True), edges(**beds).T, strict=True)


@pytest.mark.slow
@pytest.mark.timeout(0)
@pytest.mark.parametrize("covered", [False, True])
def test_edges_agree_with_the_plain_method(covered):
    dense = [(max(kx, 1e-3), 0.0) for kx in np.linspace(0, np.pi, 49)]
    for bed, (lower, upper) in ok_beds(1, DESIGNS, covered):
        expected = plain.stop_band(*bed, precision=1e-6, axis=dense)
        assert lower == pytest.approx(expected[0], rel=1e-5), bed
        # Within 3e-4 of a resonance of the layers, the two take opposite ends of that range.
        assert upper == pytest.approx(expected[1], rel=7e-4 if covered else 1e-5), bed


@pytest.mark.slow
@pytest.mark.timeout(0)
def test_no_wave_travels_in_an_ok_stop_band_under_a_cover():
    """In any direction and of any parity; and just outside the band, one does."""
    steps = np.linspace(0, np.pi, 7)
    zone = [(max(kx, 1e-3), ky) for kx in steps for ky in steps[1:] if ky <= kx]
    zone += [(kx, 0.0) for kx in np.linspace(1e-3, np.pi, 41)] + [(0.1, 0.1), (0.25, 0.1)]
    for bed, (lower, upper) in [*ok_beds(2, DESIGNS, True), *ok_beds(3, DESIGNS, True, tallest=1.5)]:
        count = plain.Bed(*bed).counter(zone)
        for k in np.linspace(lower * 1.0005, upper * 0.9995, 4):
            assert (count(k) == 1).all(), bed
        assert count(lower * 0.999).min() == 0, bed
        assert count(upper * 1.002).max() >= 2, bed


@pytest.mark.slow
@pytest.mark.timeout(0)
def test_no_surface_wave_travels_in_an_ok_stop_band():
    """Beyond the light line, where a distant metal cover raises each band and a magnetic one lowers some."""
    for (height, radius, _, eps), (lower, upper) in ok_beds(4, DESIGNS, False, tallest=8):
        for k in np.linspace(lower * 1.002, upper * 0.998, 3):
            slow = np.outer([k * (1 + 1e-6), k * 1.05, np.pi], np.exp(1j * np.radians([0, 20, 45]))).ravel()
            bloch = [(q.real, q.imag) for q in slow] + plain.CORNER
            metal, magnetic = (
                plain.clearest([plain.Bed(height, radius, far, eps, magnetic=wall) for far in (1.4, 1.9)], k)
                for wall in (False, True)
            )
            assert (metal.counter(bloch)(k) == 1).all(), (height, radius, eps)
            assert (magnetic.counter(bloch)(k) <= 1).all(), (height, radius, eps)


@pytest.mark.parametrize("covered", [False, True])
def test_the_edge_along_an_axis_is_the_top_of_the_lowest_band_there(covered):
    beds = pin_beds(8, DESIGNS, covered, heights=(0.5 if covered else 1.35, 6), radii=(0.005, 0.33))
    ds = ms.evaluate(PINS, **beds)
    assert (ds.stop_lower_axis <= ds.stop_lower * (1 + 1e-5)).all()
    for i, edge in enumerate(ds.stop_lower_axis.values / HERTZ):
        gap = beds["cover_gap"].values[i] if covered else 1.4
        height, radius, eps = (beds[name].values[i] for name in ("thickness", "wire_radius", "eps_host"))
        count = plain.Bed(height, radius, gap, eps).counter(plain.AXIS)
        assert count(edge * 1.0001).min() == 1 and count(edge * 0.9999).min() == 0


def test_a_band_can_be_open_along_an_axis_only():
    ds = quietly(PINS, **OPEN, cover_gap=np.linspace(2.2, 3.0, 60))
    assert (ds.stop_lower.isnull() & ds.stop_lower_axis.notnull()).any()
    assert ds.stop_lower_axis[-1].isnull()


def test_the_second_band_can_be_lowest_inside_the_zone():
    bed = (1.2, 0.076, 0.0675, 8.7)
    upper = edges(a=1, **dict(zip(("thickness", "wire_radius", "cover_gap", "eps_host"), bed, strict=True)))[
        1
    ]
    symmetric, coarse, fine = (
        plain.stop_band(*bed, precision=1e-6, axis=[(kx, 0) for kx in np.linspace(1e-3, np.pi, count)])[1]
        for count in (2, 13, 200)
    )
    assert symmetric > 1.005 * upper
    assert coarse > 1.0005 * upper
    assert upper == pytest.approx(fine, rel=2e-5)


def test_covered_beds_follow_the_expected_trends():
    beds = pin_beds(5, 150, True, heights=(0.6, 19), radii=(0.005, 0.35))
    height, gap, eps = (beds[name].values for name in ("thickness", "cover_gap", "eps_host"))
    lower, upper = edges(**beds)
    assert (lower < np.pi / (2 * height * np.sqrt(eps))).all()
    resonances = [plain.Region(*row).resonances[0] for row in zip(gap, gap < 0, height, eps, strict=True)]
    assert (lower < upper).all()
    assert (upper < 1.001 * np.array(resonances)).all()

    for name, factor in (("thickness", 1.02), ("eps_host", 1.05)):
        moved = edges(**beds | {name: beds[name] * factor}) / [lower, upper] - 1
        assert (moved[0] < 0).all()
        assert ((moved[1] > -0.03) & (moved[1] < 0.002)).all()
    wider = edges(**beds | {"cover_gap": beds["cover_gap"] * 1.2})[0]
    assert (wider > 0.997 * lower)[1.2 * gap <= height].all()


@pytest.mark.parametrize("pin", ["wire_radius", "pin_width"])
@pytest.mark.parametrize("top", [{}, {"cover_gap": 0.3}])
def test_only_ratios_of_lengths_matter(pin, top):
    scale = np.array([1e-9, 1e-3, 1e3])
    lengths = {name: value * scale for name, value in ({"a": 1.0, "thickness": 2.0, pin: 0.2} | top).items()}
    found = edges(**zipped(**lengths), eps_host=2.2) * scale
    np.testing.assert_allclose(found, found[:, [0, 0, 0]], rtol=3e-6)


def test_tall_thin_pins_stop_waves_from_a_quarter_to_a_half_wave():
    """Their tips add about a tenth of a period to their 20."""
    ds = ms.evaluate(PINS, a=1.0, thickness=20.0, wire_radius=0.005, cover_gap=4.0)
    np.testing.assert_allclose([ds.stop_lower, ds.stop_upper], [c / 80, c / 48], rtol=6e-3)
    assert ds.stop_width == pytest.approx(0.5, rel=0.01)
    assert ds.stop_width == pytest.approx(
        (ds.stop_upper - ds.stop_lower) / ((ds.stop_upper + ds.stop_lower) / 2)
    )


@pytest.mark.parametrize("top", [{}, {"cover_gap": 2.0}])
def test_tall_thin_pins_in_a_host_are_the_wire_medium(top):
    inputs = {"a": 1.0, "thickness": 20.0, "wire_radius": 0.01, "eps_host": [1.0, 1.1, 3.0], **top}
    slab = ms.evaluate("slab.cutoff", **inputs)
    np.testing.assert_allclose(edges(**inputs) * HERTZ, [slab.stop_lower, slab.stop_upper], rtol=7e-3)


def test_a_wide_gap_closes_the_band():
    ds = quietly(PINS, **OPEN, cover_gap=[2.0, 2.2, 3.0])
    assert list(labels(ds.reason)[1:]) == ["cover_distance"] * 2
    for name in ("stop_lower", "stop_upper", "stop_width"):
        assert list(ds[name].notnull()) == [True, True, False]


def test_under_a_wide_gap_thick_pins_lift_the_band_past_the_empty_layers_resonance():
    found = edges(a=1.0, thickness=1.0, wire_radius=0.33, cover_gap=1.3)
    np.testing.assert_allclose(found, plain.stop_band(1.0, 0.33, 1.3, precision=1e-6), rtol=1e-4)
    assert found[1] > 1.005 * np.pi / 2.3


def test_a_square_pin_is_a_round_one_with_a_smaller_face():
    square = {"a": 1.0, "thickness": 2.0, "pin_width": 0.4}
    np.testing.assert_allclose(edges(**square), edges(**OPEN | {"wire_radius": 0.236}), rtol=1e-5)
    expected = plain.stop_band(2.0, 0.236, 0.04, top_face=1 - 0.086 / 1.6, precision=1e-6)[0]
    assert edges(**square, cover_gap=0.04)[0] == pytest.approx(expected, rel=1e-5)


def test_exactly_one_shape_of_pin_is_given():
    for pins in ({}, {"wire_radius": 0.1, "pin_width": 0.2}):
        with pytest.raises(ms.InputError, match=r"wire_radius.*pin_width|pin_width.*wire_radius"):
            ms.evaluate(PINS, a=1.0, thickness=2.0, **pins)


@pytest.mark.parametrize("covered", [False, True])
def test_a_point_does_not_depend_on_its_block(covered):
    beds = pin_beds(6, 20, covered, heights=(1.3, 5), radii=(0.01, 0.45))
    backward = {name: value if name == "a" else value[::-1] for name, value in beds.items()}
    np.testing.assert_array_equal(edges(**backward)[:, ::-1], edges(**beds))


@pytest.mark.parametrize("covered", [False, True])
def test_absurd_inputs_get_a_result_or_a_reason(covered):
    rng = np.random.default_rng(7)
    typical = (COVERED if covered else OPEN) | {"eps_host": 3.0}
    spans = {name: 10.0 ** rng.choice([0, 0.7, 2, 5, 290], 1500) for name in typical}
    columns = {
        name: value * log_uniform(rng, 1 / spans[name], spans[name]) for name, value in typical.items()
    }
    ds = quietly(PINS, **zipped(**columns))
    assert set(labels(ds.status)) == {"ok", OUT, "invalid"}
    assert not np.isinf([ds.stop_lower, ds.stop_upper]).any()
    assert (ds.stop_width[labels(ds.status) == "ok"] > 0).all()


TABLE = [
    crossing(PINS, "invalid pins_touch", COVERED, "pin_radius", wire_radius=(0.499, 0.5)),
    crossing(PINS, "invalid pins_touch", COVERED | SQUARE, "wide_pins", pin_width=(0.847, 0.848)),
    crossing(PINS, "invalid host_below_vacuum", COVERED, eps_host=(1.0, 0.999)),
    crossing(PINS, "invalid extreme_bed", COVERED, eps_host=(1e4, 1.01e4)),
    crossing(PINS, "invalid extreme_bed", OPEN, "pin_height", thickness=(1e3, 1.01e3)),
    crossing(PINS, "invalid extreme_bed", OPEN, "edge_not_found", thickness=(0.01, 0.0099)),
    crossing(PINS, "invalid extreme_bed", OPEN, "pin_radius", wire_radius=(1e-6, 0.99e-6)),
    crossing(PINS, "invalid extreme_bed", OPEN, "cover_distance", cover_gap=(2e-4, 1.99e-4)),
    crossing(PINS, "invalid extreme_bed", OPEN, "cover_distance", cover_gap=(200, 201)),
    crossing(
        PINS, "invalid extreme_bed", {}, a=(1e100, 1e101), thickness=(2e100, 2e101), pin_width=(1e99, 1e100)
    ),
    crossing(PINS, f"{OUT} edge_not_found", OPEN | {"wire_radius": 0.005}, thickness=(1.35, 1.3)),
    crossing(
        PINS,
        f"{OUT} edge_not_found",
        OPEN | {"wire_radius": 0.35, "cover_gap": 0.005, "eps_host": 2},
        thickness=(0.62, 0.55),
    ),
    crossing(PINS, f"{OUT} wide_pins", COVERED | SQUARE, pin_width=(0.6, 0.601)),
    crossing(PINS, f"{OUT} wide_pins", OPEN | SQUARE, pin_width=(0.4, 0.401)),
    crossing(PINS, f"{OUT} pin_radius", COVERED, wire_radius=(0.35, 0.351)),
    crossing(PINS, f"{OUT} pin_radius", COVERED, wire_radius=(0.005, 0.00499)),
    crossing(PINS, f"{OUT} pin_radius", COVERED | SQUARE, pin_width=(0.0085, 0.0084)),
    crossing(PINS, f"{OUT} pin_height", COVERED, thickness=(0.5, 0.499)),
    crossing(PINS, f"{OUT} pin_height", COVERED, thickness=(20, 20.1)),
    crossing(PINS, f"{OUT} pin_height", OPEN, thickness=(1.3, 1.29)),
    crossing(PINS, f"{OUT} cover_distance", OPEN, cover_gap=(0.01, 0.0099)),
    crossing(PINS, f"{OUT} cover_distance", OPEN, cover_gap=(2.0, 2.01)),
]


@pytest.mark.parametrize("row", rows(TABLE))
def test_a_limit_starts_where_it_should(row):
    row.check()


def test_no_limit_is_missing_from_the_table():
    assert missing(TABLE, "pins") == set()
