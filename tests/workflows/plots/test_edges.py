"""A region's edge parts the inside from the outside, and bends only where it must."""

import numpy as np
import pytest
from matplotlib.path import Path
from pictures import CUBE

import metasweep as ms
from metasweep.workflows.plots.edges import edges

AXIS = np.linspace(0, 1, 41)
U, V = np.meshgrid(AXIS, AXIS)
KNOWN = np.ones(U.shape, bool)


def bends(line):
    """The angle at each corner, positive to the left."""
    steps = np.diff(line @ [1, 1j])
    return np.angle(steps[1:] / steps[:-1])


def test_an_ellipse_stays_convex_and_holds_just_its_points():
    rng = np.random.default_rng(0)
    for _ in range(100):
        (u, v), (a, b) = rng.uniform(0.45, 0.55, 2), rng.uniform(0.08, 0.4, 2)
        inside = ((U - u) / a) ** 2 + ((V - v) / b) ** 2 < 1
        (line,) = edges(AXIS, AXIS, inside, KNOWN)
        assert (Path(line).contains_points(np.stack([U, V], -1).reshape(-1, 2)) == inside.ravel()).all()
        assert bends(line).min() > -0.01


def test_a_straight_edge_stays_straight():
    rng = np.random.default_rng(1)
    for slope, level in rng.uniform((-0.4, 0.45), (0.4, 0.55), (100, 2)):
        (line,) = edges(AXIS, AXIS, level + slope * U > V, KNOWN)
        assert abs(line[:, 1] - level - slope * line[:, 0]).max() < AXIS[1]
        assert abs(bends(line)).sum() < 0.1


def test_any_pattern_is_parted_rightly():
    rng = np.random.default_rng(2)
    for _ in range(40):
        field = sum(np.sin(a * U + b * V + c) for a, b, c in rng.uniform(-25, 25, (4, 3)))
        inside = np.pad((field > 0.3)[1:-1, 1:-1], 1)
        laps = sum(
            Path(line).contains_points(np.stack([U, V], -1).reshape(-1, 2)).astype(int)
            for line in edges(AXIS, AXIS, inside, KNOWN)
        )
        wrong = (laps.reshape(U.shape) % 2 == 1) != inside
        beside = sum(np.roll(inside, by, axis) == inside for by in (-1, 1) for axis in (0, 1))
        assert not (wrong & (beside > 0)).any()  # a lone point has no loop


def test_a_smooth_margin_places_the_edge():
    margin = 0.3 - np.hypot(U - 0.5, V - 0.5)
    (line,) = edges(AXIS, AXIS, margin >= 0, KNOWN, margin)
    np.testing.assert_allclose(np.hypot(*(line - 0.5).T), 0.3, atol=3e-4)


@pytest.mark.parametrize("spacing", [np.linspace, np.geomspace])
def test_a_map_adds_no_wave_to_a_hyperbola(spacing):
    @ms.model(outputs={"inside": bool}, vectorized=True)
    def under(u, v):
        return (u - 0.5) * (v - 0.5) < 3

    ax = ms.evaluate(under, u=spacing(1, 10, 66), v=spacing(1, 10, 56)).metasweep.map()
    turns = bends(ax.transData.transform(ax.lines[0].get_xydata()))
    assert min(turns.clip(min=0).sum(), -turns.clip(max=0).sum()) < 0.01 < 0.3 < abs(turns.sum())


def test_a_ticked_edge_may_have_several_pieces():
    sweep = {
        "b": np.linspace(0.008, 0.012, 7),
        "f0": np.linspace(3e9, 5e9, 9),
        "loading": "magnetic_transverse",
    }
    ds = ms.evaluate("waveguide.passband", **CUBE | sweep)
    ax = ds.assign(below_cutoff=ds.below_cutoff & (abs(ds.f0 - 4e9) > 4e8)).metasweep.map("passband")
    ax.figure.canvas.draw()
    assert sorted(line.get_ydata().mean() for line in ax.lines) == pytest.approx([3.625, 4.375])
