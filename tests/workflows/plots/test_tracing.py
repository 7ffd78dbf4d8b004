"""Points are joined along a curve and around its turns, and nowhere else."""

import numpy as np
import pytest
from pictures import pieces

from metasweep.workflows.plots.tracing import jumps, link, trace

X = np.linspace(0, 1, 200)


def traced(xs, values, known=True, **options):
    known = np.broadcast_to(known, xs.shape)
    return trace(xs, np.sort(values, axis=0).T, known, np.zeros(len(xs), bool), **options)


def test_curves_break_at_poles_and_steps_but_not_at_resonances():
    for y in (1 / (X - 0.5), X + (X > 0.5)):
        assert np.flatnonzero(jumps(X, y)).tolist() == [99]
    smooth = [(1 / (X - 0.5 + 0.02j)).real, np.sqrt(X), np.sin(40 * X), abs(X - 0.5), np.log(abs(X - 0.5))]
    for y in (*smooth, np.log(abs(X - 0.002)), abs(X - 0.001), 1 / (X + 1e-4), 1 + 1e-16 * np.sin(1e4 * X)):
        assert not jumps(X, y, span=max(np.ptp(y), 0.1)).any()


@pytest.mark.parametrize("spacing", [np.linspace, np.geomspace])
def test_a_pole_is_found_wherever_it_lies(spacing):
    """Also next to an end or to a gap, in a short sweep, and on a background."""
    rng = np.random.default_rng(0)
    for _ in range(600):
        xs = spacing(1, 3, rng.choice([8, 15, 40, 300]))
        step = rng.choice([0, 1, len(xs) - 3, len(xs) - 2, rng.integers(len(xs) - 1)])
        pole = xs[step] + rng.uniform(0.01, 0.99) * (xs[step + 1] - xs[step])
        ys = (
            rng.normal(0, 5) + rng.normal(0, 0.1) * xs + rng.choice([-1, 1]) * rng.uniform(1, 3) / (xs - pole)
        )
        if 0 < step < len(xs) - 4 and rng.random() < 0.5:
            ys[:step] = np.nan
        assert np.flatnonzero(jumps(xs, ys)).tolist() == [step]


def test_smooth_curves_stay_whole_beside_gaps():
    rng = np.random.default_rng(1)
    for _ in range(300):
        ys = sum(rng.normal() * np.sin(rng.uniform(1, 100) * X + rng.uniform(0, 6)) for _ in range(3))
        ys[rng.integers(len(X), size=4)] = np.nan
        assert not jumps(X, ys).any()


def test_close_poles_and_a_weak_one_beside_a_strong_one():
    xs = np.linspace(0.1, 30, 130)
    assert (jumps(xs, np.tan(xs), span=10) == (np.diff(np.floor(xs / np.pi + 0.5)) > 0)).all()
    ys = 1 / (X - X[50] - 1e-7) + 0.02 / (X - 0.8)
    assert np.flatnonzero(jumps(X, ys, span=100)).tolist() == [50, 159]


def test_an_infinite_value_is_joined_to_nothing():
    xs = np.arange(-10.0, 11)
    with np.errstate(divide="ignore"):
        assert [len(line) for line in traced(xs, [1 / xs]).sure] == [10, 10]


def test_a_branch_is_followed_when_its_number_changes():
    curves = link(np.array([[5.0, np.nan], [5.1, np.nan], [1.0, 5.2], [1.1, 5.3], [1.2, np.nan]]))
    np.testing.assert_array_equal(curves[:2], [[5, 5.1, 5.2, 5.3, np.nan], [np.nan, np.nan, 1, 1.1, 1.2]])


def test_a_branch_is_followed_when_one_ends_as_another_begins():
    lines = traced(X, [5 + X, np.where(X < 0.5, 9 + X, X)]).sure
    assert sorted(map(len, lines)) == [100, 100, 200]


@pytest.mark.parametrize("count", [23, 60, 1000])
def test_a_closed_curve_has_no_gap_where_it_turns(count):
    rng = np.random.default_rng(count)
    xs = np.linspace(0, 1, count)
    for _ in range(50):
        centre, radius, tilt = rng.uniform(0.45, 0.55), rng.uniform(0.2, 0.4), rng.uniform(-0.5, 0.5)
        with np.errstate(invalid="ignore"):
            half = np.sqrt(radius**2 - (xs - centre) ** 2)
        lines = traced(xs, [tilt * xs - half, tilt * xs + half, 3 + xs]).sure
        assert len(lines) == 5 and pieces(lines) == 2
        x, y = np.concatenate([line for line in lines if line[0, 1] < 2]).T
        assert abs(np.hypot(x - centre, y - tilt * x) - radius).max() < 0.5 / count


def test_branches_that_only_end_together_are_not_joined():
    cut = np.where(X < 0.5, 1, np.nan)
    with np.errstate(invalid="ignore"):
        root = np.sqrt(0.5 - X)
    assert pieces(traced(X, [cut * (1 - X), cut * (2 + X)]).sure) == 2  # they part
    assert pieces(traced(X, [cut * X, cut * (2 - X)]).sure) == 2  # they would meet far ahead
    assert pieces(traced(X, [-root, root], known=X < 0.5).sure) == 2  # what follows is not computed
    assert pieces(traced(X, [-root, root]).sure) == 1


def test_a_branch_reaches_a_mirror_only_if_it_turns_there():
    with np.errstate(invalid="ignore"):
        root = np.sqrt(0.5 - X)
    assert max(line[:, 1].max() for line in traced(X, [1 - root], mirrors=[1]).sure) == pytest.approx(1)
    assert len(traced(X, [1 - root], mirrors=[0, 1.5]).sure) == 1
