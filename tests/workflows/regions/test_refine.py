import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot
from query_models import limited, make_store, mixed, part_done

import metasweep as ms
from metasweep.physics.constants import C0
from metasweep.physics.record import Limit
from metasweep.workflows.query import rows as query_rows

pytestmark = pytest.mark.filterwarnings("ignore::metasweep.PointWarning")


@ms.model(inputs={"x": "m", "y": "m"}, outputs={"r": "m", "inside": bool}, vectorized=True)
def disc(x, y, radius=0.7):
    return np.hypot(x, y), np.hypot(x, y) < radius


def test_the_backward_boundary_of_the_electric_transverse_guide(tmp_path):
    ranges = {"b_over_a": (0.5, 2.0), "k0a": (0.3, 1.5)}
    inputs = {name: {"start": low, "stop": high, "num": 13} for name, (low, high) in ranges.items()}
    inputs |= {"b": {"expr": "b_over_a * a"}, "f0": {"expr": "k0a * c0 / (2 * pi * a)"}}
    fixed = {"loading": "electric_transverse", "scatterer": "lorentz", "a": 0.01, "c": 0.01}
    spec = {
        "model": "waveguide.passband",
        "inputs": inputs | fixed | {"strength": {"expr": "0.05 * a * b * c"}},
    }
    edge = make_store(tmp_path / "guide.zarr", spec).metasweep.refine()

    def backward(b_over_a, k0a):
        b, f0 = (
            value.drop_attrs().reset_coords(drop=True)
            for value in (b_over_a * 0.01, k0a * C0 / (2 * np.pi * 0.01))
        )
        return ms.evaluate(
            "waveguide.passband", b=b, f0=f0, strength=0.05 * 1e-4 * b, **fixed
        ).backward.values

    assert edge.sizes["crossing"] > 15
    assert edge.backward.all()
    moves = {
        name: 1e-6 * (high - low) * np.sign(edge[f"{name}_outside"] - edge[name])
        for name, (low, high) in ranges.items()
    }
    assert backward(*(edge[name] - moves[name] for name in ranges)).all()
    assert not backward(*(edge[name] + moves[name] for name in ranges)).any()
    assert edge.k0a[edge.b_over_a == 1].item() == pytest.approx(0.896, abs=5e-4)
    assert (
        13 * 13 + edge.attrs["evaluations"] < 0.01 * 1e6
    )  # and a grid as fine has 1e6 points along each axis


@pytest.mark.parametrize("box", [7, 2**20])
def test_circles_come_back_as_closed_curves_in_order(monkeypatch, box):
    monkeypatch.setattr(query_rows, "BOX_VALUES", box)
    ds = ms.evaluate(disc, radius=[0.45, 0.7], x=np.linspace(1, -1, 12), y=np.linspace(-1, 1, 9))
    edge = ds.metasweep.refine(model=disc, tolerance=1e-9)
    pairs = sum(int((ds.inside.astype(int).diff(dim) != 0).sum()) for dim in "xy")
    assert edge.sizes["crossing"] == pairs + 2
    assert ((edge.radius - edge.r > 0) & (edge.radius - edge.r < 2e-9)).all()
    assert (np.hypot(edge.x_outside, edge.y_outside) >= edge.radius).all()
    for _, curve in edge.groupby("curve"):
        turns = np.diff(np.unwrap(np.arctan2(curve.y, curve.x)))
        assert abs(turns.sum()) == pytest.approx(abs(turns).sum()) == pytest.approx(2 * np.pi)


def test_a_saddle_keeps_its_two_branches_apart():
    ds = ms.evaluate(disc, x=np.linspace(-1, 1, 6), y=np.linspace(-1, 1, 6))
    edge = ds.metasweep.refine("x * y > 0.01", model=disc)
    assert sorted(set(np.sign(curve.x.values)).pop() for _, curve in edge.groupby("curve")) == [-1, 1]
    assert all(len(set(np.sign(curve.x.values))) == 1 for _, curve in edge.groupby("curve"))


@pytest.mark.parametrize(
    ("low", "high", "found"),
    [(0.6, 0.8, False), (0.45, 0.55, True), (0.72, 0.8, True), (0.5, 0.5, True), (0.95, 1.0, None)],
)
def test_points_without_a_result_are_never_taken_for_a_side(low, high, found):
    model = limited(disc, Limit("hole", ms.Status.INVALID, "a hole", lambda x: (x >= low) & (x <= high)))
    edge = ms.evaluate(model, x=[0.0, 1.0], y=0.0).metasweep.refine(model=model)
    assert edge.x.values == pytest.approx([0.7] * bool(found), abs=1e-6)
    assert edge.attrs["gaps"] == (found is False)


def test_a_singular_point_on_the_boundary_does_not_hide_it():
    model = limited(disc, Limit("pole", ms.Status.SINGULAR, "a pole", lambda x: x == 0.5))
    edge = ms.evaluate(model, x=[0.0, 1.0], y=0.0, radius=0.5).metasweep.refine(model=model)
    assert edge.x < 0.5 < edge.x_outside <= edge.x + 1e-6


def test_the_edge_of_a_status_is_traced_when_asked_for_and_pending_points_have_none(tmp_path):
    make_store(tmp_path / "whole.zarr")
    ds = part_done(tmp_path / "whole.zarr", tmp_path / "part.zarr")
    with pytest.warns(ms.PointWarning, match="pending"):
        edge = ds.metasweep.refine("status == 'invalid'", model=mixed)
    assert edge.b.size
    np.testing.assert_allclose(edge.b, 15.5e-3, rtol=2e-6)
    assert ds.metasweep.refine("tone > 0", model=mixed).sizes["crossing"] == 0


def test_a_log_axis_is_resolved_at_its_small_end_and_a_list_need_not_be_in_order(tmp_path):
    inputs = {"x": {"start": 1e-9, "stop": 1, "num": 4, "log": True}, "y": 0, "radius": 2e-8}
    edge = make_store(tmp_path / "log.zarr", {"model": disc, "inputs": inputs}).metasweep.refine(model=disc)
    assert edge.x.item() == pytest.approx(2e-8, rel=3e-5)
    edge = ms.evaluate(disc, x=[1.0, 0.0, 0.9, 0.1, 0.9], y=0.0).metasweep.refine(model=disc)
    assert edge.x.values == pytest.approx([0.7], abs=1e-6)


def test_modes_count_together_unless_one_is_selected():
    ds = ms.evaluate(mixed, a="8 mm", b=np.linspace(1e-3, 4e-3, 12))
    assert ds.metasweep.refine("q > 0.8", model=mixed).q.sel(mode=2).values == pytest.approx(0.8, abs=1e-4)
    for edge in (
        ds.metasweep.refine("q_1 > 0.8", model=mixed).sel(mode=1),
        ds.metasweep.select(mode=1).metasweep.refine("q > 0.8", model=mixed),
    ):
        assert edge.q.size
        assert edge.q.values == pytest.approx(0.8, abs=1e-4)


def test_values_that_the_model_did_not_give_are_refused():
    ds = ms.evaluate(disc, x=np.linspace(0, 1, 11), y=0.0)
    with pytest.raises(ms.InputError, match="the model and the dataset disagree"):
        ds.assign(r=ds.r * 2).metasweep.refine("r < 0.75", model=disc)


def test_each_design_of_a_table_gets_its_own_boundary():
    y, radius = (xr.DataArray(values, dims="design") for values in ([0.3, 0.6], [0.5, 1.0]))
    ds = ms.evaluate(disc, y=y, radius=radius, x=xr.DataArray(np.linspace(0, 1, 4), dims="step"))
    edge = ds.metasweep.refine(model=disc)
    assert edge.design.values.tolist() == [0, 1]
    assert edge.x.values == pytest.approx([0.4, 0.8], abs=1e-6)
    with pytest.raises(ms.InputError, match="not a table or a sample"):
        ds.isel(step=0).metasweep.refine(model=disc)


def test_the_outline_lands_on_the_map_whichever_way_it_is_turned():
    ds = ms.evaluate(disc, x=np.linspace(0, 0.01, 9), y=np.linspace(0, 0.02, 9), radius=0.007)
    edge = ds.metasweep.refine("x + y / 2 < 7.1 mm", model=disc)
    for names in ("xy", "yx"):
        ax = ds.metasweep.map("r", x=names[0], y=names[1])
        drawn = dict(zip(names, edge.metasweep.outline(ax, c="red").lines[-1].get_data(), strict=True))
        np.testing.assert_allclose(drawn["x"] + drawn["y"] / 2, 7.1, atol=1e-4)
    assert edge.metasweep.outline(y="r").get_ylabel() == "r (mm)"
    pyplot.close("all")
    with pytest.raises(ms.InputError, match="only a boundary"):
        ds.metasweep.outline()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": None}, "disc is your own model"),
        ({"model": mixed}, "not computed by this model"),
        ({"along": "radius"}, "'radius' is not an axis of numbers. The axes are: x, y."),
        ({"along": []}, "one axis or two"),
        ({"tolerance": 0}, "tolerance is a share"),
        ({"tolerance": float("nan")}, "tolerance is a share"),
        ({"where": "mine > 1"}, "'mine' is not of the model"),
    ],
)
def test_bad_requests_are_refused(arguments, message):
    ds = ms.evaluate(disc, x=[0.0, 1.0], y=[0.0, 1.0])
    with pytest.raises(ms.InputError, match=message):
        ds.assign(mine=ds.r * 2).metasweep.refine(**{"model": disc} | arguments)
