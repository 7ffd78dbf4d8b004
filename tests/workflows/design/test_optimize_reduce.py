"""`optimize` with axes that are no choice: worst cases and yields, against answers that are known."""

import tomllib

import numpy as np
import pytest
import xarray as xr
from design_problems import free
from query_models import limited
from scipy.stats import ncx2, norm

import metasweep as ms
from metasweep.cli.main import main
from metasweep.physics.record import Limit


def optimize(model, inputs, top=(), **options):
    spec = {"model": model, "inputs": inputs, **dict(top)}
    return ms.optimize(spec, **{"evaluations": 600, "progress": False} | options)


def axis(start, stop, num):
    return {"start": start, "stop": stop, "num": num}


@ms.model(outputs=["miss"], vectorized=True)
def cubic(c0_, c1, c2, t):
    return t**3 - c2 * t**2 - c1 * t - c0_


@ms.model(inputs={"frequency": "Hz"}, outputs={"s11": complex}, vectorized=True)
def transformer(z1, z2, frequency):
    """Two lines, each a quarter wave at 1 GHz, between 1 and 4 ohm."""
    t, z = np.tan(np.pi / 2 * frequency / 1e9), 4.0
    for line in (z2, z1):
        z = line * (z + 1j * line * t) / (line + 1j * z * t)
    return (z - 1) / (z + 1)


@ms.model(outputs=["y"], vectorized=True)
def line(x, t):
    return x - t


LINES = {"z1": free(1, 4), "z2": free(1, 4), "frequency": axis("0.6 GHz", "1.4 GHz", 81)}


@pytest.mark.parametrize("seed", range(3))
def test_the_least_worst_error_of_a_cubic_is_chebyshevs(seed):
    inputs = {"c0_": free(-2, 2), "c1": free(-2, 2), "c2": free(-2, 2), "t": axis(-1, 1, 101)}
    design = optimize(cubic, inputs, minimize="abs(miss)", reduce={"t": "max"}, evaluations=300, seed=seed)
    assert (design.attrs["goal_value"], design.c1.item()) == pytest.approx((0.25, 0.75), rel=1e-5)
    assert design.attrs["goal_value"] == abs(design.miss).max() and design.miss.dims == ("t",)
    assert (design.attrs["evaluations"] <= 300, design.attrs["design_points"]) == (True, 101)
    assert (design.attrs["goal_reduced"], design.attrs["varied"]) == ("max over t", "c0_ c1 c2")


@pytest.mark.parametrize("seed", range(3))
def test_the_least_worst_reflection_is_that_of_the_equal_ripple_transformer(seed):
    design = optimize(transformer, LINES, minimize="abs(s11)", reduce={"frequency": "max"}, seed=seed)
    ripple = (4 - 1) / (2 * np.sqrt(4)) / (2 / np.cos(0.3 * np.pi) ** 2 - 1)
    assert design.attrs["goal_value"] == pytest.approx(ripple / np.hypot(1, ripple), rel=1e-5)


def test_the_worst_gap_under_a_lid_is_no_worse_than_on_a_dense_grid():
    fixed = {"a": "0.5 mm", "wire_radius": "0.05 mm", "cover_gap": ["0.1 mm", "0.4 mm", "0.8 mm"]}
    goal = "min(30 GHz / stop_lower, stop_upper / 30 GHz)"
    design = optimize(
        "slab.cutoff", fixed | {"thickness": free("1 mm", "5 mm")}, maximize=goal, reduce={"cover_gap": "min"}
    )
    spec = {"model": "slab.cutoff", "inputs": fixed | {"thickness": axis("1 mm", "5 mm", 2001)}}
    grid = ms.lazy(spec).compute()
    margins = np.minimum(30e9 / grid.stop_lower, grid.stop_upper / 30e9).where(grid.status == ms.Status.OK)
    best = margins.min("cover_gap", skipna=False).max().item()
    assert best <= design.attrs["goal_value"] < 1.005 * best


def test_the_condition_holds_all_along_and_each_side_of_an_or_has_its_own_points():
    mask = "abs(s11) < 0.2 or frequency > 1.3 GHz and abs(s11) < 0.3"
    design = optimize(transformer, LINES, minimize="z1", where=mask, reduce={"frequency": "all"})
    assert abs(design.s11).max() == pytest.approx(0.2, rel=1e-6) and design.attrs["limits"] == mask
    z = np.linspace(1, 4, 601)
    grid = transformer.function(z[:, None, None], z[:, None], design.frequency.values[::8])
    assert design.z1 == pytest.approx(z[(abs(grid) < 0.2).all(axis=-1).any(axis=-1)][0], abs=0.01)


@pytest.mark.parametrize(
    ("ways", "verb", "best"),
    [
        ({"t": "mean"}, "minimize", 14 / 9),
        ({"t": "max"}, "minimize", 2.25),
        ({"t": "min"}, "maximize", 1.0),
        ({"T": "STD"}, "minimize", 1.0 * np.std([1.5**2, 0.5**2, 1.5**2], ddof=1) * np.sqrt(27 / 28)),
    ],
)
def test_each_reduction(ways, verb, best):
    design = optimize(line, {"x": free(0, 3), "t": [0, 1, 3]}, **{verb: "y**2"}, reduce=ways)
    assert design.attrs["goal_value"] == pytest.approx(best, rel=1e-5)


def test_reductions_apply_in_the_order_given():
    inputs = {"x": free(0, 0.1), "u": [0, 1], "v": [0, 1], "t": {"expr": "abs(u - v)"}}
    goals = [
        optimize(line, inputs, maximize="y", reduce=ways, evaluations=50).attrs["goal_value"]
        for ways in ({"u": "min", "v": "max"}, {"v": "max", "u": "min"})
    ]
    assert goals == pytest.approx([-0.9, 0.1])


def test_the_worst_point_cannot_be_hidden_as_invalid_or_as_nan():
    inputs, asked = {"x": free(0, 3), "t": [0, 1]}, {"maximize": "y", "reduce": {"t": "min"}}
    model = limited(line, Limit("far", ms.Status.INVALID, "too far", lambda x, t: x * t > 2))
    design = optimize(model, inputs, **asked)
    assert (design.attrs["goal_value"], design.attrs["limits"]) == (
        pytest.approx(1),
        "beyond it, too far (far)",
    )
    model = ms.model(outputs=["y"], vectorized=True)(lambda x, t: np.where(x * t > 2, np.nan, x - t))
    assert optimize(model, inputs, **asked).attrs["goal_value"] == pytest.approx(1, abs=1e-3)
    assert optimize(model, inputs, maximize="y", reduce={"t": "max"}).attrs["goal_value"] == 3


def test_the_nearest_miss_names_its_worst_point():
    with pytest.raises(ms.RunError, match=r"all along t\. .* 'y > 2' fails, with y = -1 and t = 4"):
        optimize(line, {"x": free(0, 3), "t": [0, 4, 1]}, minimize="x", where="y > 2", reduce={"t": "all"})


@ms.model(outputs=["lower", "upper", "distance"], vectorized=True)
def band(x, w, dx, dy=0.0):
    """The wider the band, the more it scatters."""
    centre = x + dx * (1 + w**2)
    return centre - w, centre + w, np.hypot(x + dx - 0.3, w + dy - 2)


def scattered(std):
    return {"x": free(-20, 20), "w": free(0.1, 3), "dx": {"mean": 0, "std": std}}


YIELD = {"top": {"sample": {"num": 256}}, "reduce": {"sample": "mean"}}


def _window(design):
    x, w = design.x.item(), design.w.item()
    return np.diff(norm.cdf((np.array([1 - w, 1 + w]) - x) / (0.4 * (1 + w**2)))).item()


def _disc(design):
    return ncx2.cdf((0.3 / 0.2) ** 2, 2, ((design.x.item() - 0.3) ** 2 + (design.w.item() - 2) ** 2) / 0.2**2)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("inputs", "goal", "where", "exact", "best"),
    [
        (scattered(0.4), "lower < 1 < upper", None, _window, 2 * norm.cdf(1.25) - 1),
        (scattered(0.4), "lower < 1 < upper", "w < 0.5", _window, 2 * norm.cdf(1) - 1),
        (scattered(0.2) | {"dy": {"mean": 0, "std": 0.2}}, "distance < 0.3", None, _disc, 1 - np.exp(-1.125)),
    ],
)
def test_the_yield_is_within_its_sampling_error_of_the_best(inputs, goal, where, exact, best, seed):
    design = optimize(band, inputs, maximize=goal, where=where, seed=seed, **YIELD)
    error = design.attrs["sampling_error"]
    assert error == pytest.approx(np.sqrt(best * (1 - best) / 1024), rel=0.05)
    assert best - error < exact(design) <= best + 1e-9
    assert design.attrs["goal_value"] == pytest.approx(exact(design), abs=error)
    assert (design.dx, design.status.dims, design.attrs["draws"]) == (0, (), 1024)


def test_a_yield_is_steered_where_no_draw_passes_and_centred_where_all_do():
    inputs = scattered(1e-5) | {"w": 1e-3}  # so that all pass on 1 part in 20,000 of the range
    design = optimize(band, inputs, maximize="lower < 1 < upper", evaluations=200, **YIELD)
    assert (design.attrs["goal_value"], design.x.item()) == (1, pytest.approx(1, abs=0.05 * design.w.item()))


def test_a_yield_over_a_band_with_rejects():
    model = limited(line, Limit("low", ms.Status.INVALID, "too low", lambda x: x < 0))
    inputs = {
        "drawn": free(-1, 5),
        "d": {"mean": 0, "std": 1},
        "x": {"expr": "drawn + d"},
        "t": axis(0, 1, 5),
    }
    ways = {"t": "all", "sample": "mean"}
    design = optimize(model, inputs, YIELD["top"], maximize="y < 2", reduce=ways)
    assert design.attrs["goal_value"] == pytest.approx(
        2 * norm.cdf(1) - 1, abs=design.attrs["sampling_error"]
    )
    assert design.drawn == pytest.approx(1, abs=0.15) and design.y.dims == ("t",)


def test_the_specs_where_cuts_an_axis_and_the_tails():
    inputs = {"x": free(0, 9), "u": [0, 1, 7], "d": {"mean": 0, "std": 1}, "t": {"expr": "u + d"}}
    top = {"where": "u < 5 and abs(d) < 1", **YIELD["top"]}
    design = optimize(line, inputs, top, minimize="x", where="y > 0", reduce={"u": "all", "sample": "mean"})
    assert 1.98 < design.x < 2 and design.u.values.tolist() == [0, 1]
    assert 0.98 < design.attrs["condition_yield"] <= 1


def test_the_same_seed_gives_the_same_yield_in_processes():
    asked = {"maximize": "lower < 1 < upper", "evaluations": 60, **YIELD}
    first = optimize(band, scattered(0.4), workers=1, **asked)
    xr.testing.assert_identical(optimize(band, scattered(0.4), workers=2, cluster="local", **asked), first)


def test_ctrl_c_gives_the_best_so_far_on_its_own_draws():
    calls = []

    def rising(x, t):
        calls.append(x)
        if len(calls) == 100:
            raise KeyboardInterrupt
        return x - t

    inputs, top = {"x": free(0, 1), "t": {"mean": 0.5, "std": 0.5}}, {"sample": {"num": 8}}
    with pytest.warns(ms.PointWarning, match="interrupted"):
        design = optimize(
            ms.model(outputs=["y"])(rising), inputs, top, maximize="y > 0", reduce=YIELD["reduce"], workers=1
        )
    assert design.attrs["evaluations"] <= 12 and "draws" not in design.attrs and design.y == design.x - 0.5


WIRES = """
model = "wires.plasma"
[sample]
num = 64
[inputs]
a = { min = "8 mm", max = "12 mm" }
eps_host = [1, 1.05]
wire_radius = { mean = "0.1 mm", std = "10 %" }
"""


def test_the_command_saves_the_nominal_design_and_a_spec_that_gives_its_yield(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(WIRES)
    goal = "abs(plasma_frequency - 6.5 GHz) < 0.2 GHz"
    words = ["optimize", "s.toml", "--maximize", goal, "--evaluations", "200", "--reduce", "sample=mean"]
    assert main(words) == 0
    assert (
        "chosen as the best of 2. If the design must work with all of them, give --reduce eps_host=min"
        in (" ".join(capsys.readouterr().err.split()))
    )
    assert main([*words, "--reduce", "eps_host=min", "-o", "best.toml", "-o", "best.zarr"]) == 0
    out, err = capsys.readouterr()
    assert "of 128 points each" in out and "on 1,024 fresh draws" in out and "chosen" not in err
    ways = {"sample": "mean", "eps_host": "min"}
    design = ms.optimize("s.toml", maximize=goal, reduce=ways, evaluations=200, progress=False)
    xr.testing.assert_equal(ms.open("best.zarr").compute(), design)
    shares = ms.run("best.toml", "boards.zarr", progress=False).metasweep.reduce(goal, ways)
    assert shares["yield"].values == design.attrs["goal_value_searched"]


def test_the_rows_of_a_table_can_be_cases_that_must_all_work(tmp_path):
    (tmp_path / "cases.csv").write_text("name,t\ncold,0\nhot,3\n")
    top, out = {"table": {"path": tmp_path / "cases.csv"}}, [tmp_path / "best.toml", tmp_path / "best.zarr"]
    design = optimize(line, {"x": free(0, 9)}, top, minimize="abs(y)", reduce={"t": "max"}, out=out)
    assert design.x == pytest.approx(1.5) and tomllib.loads(out[0].read_text())["table"] == {
        "path": "cases.csv"
    }
    xr.testing.assert_equal(ms.open(out[1]).compute(), design)


DRAWN = {"x": free(0, 1), "t": {"mean": 0, "std": 1}}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"reduce": "t=max"}, "reduce: give a dict"),
        ({"reduce": {"tt": "max"}}, "reduce: 'tt' is no input"),
        ({"reduce": {"x": "max"}}, "x is free.*Give an axis: t"),
        ({"reduce": {"t": "worst"}}, "reduce: .*worst"),
        ({"reduce": {"t": "all"}}, "'all' is for a yes or no.*t=min"),
        ({"reduce": {"t": "min", "T": "max"}}, "the same dimension twice"),
        ({"reduce": {"sample": "mean"}}, "nothing is drawn"),
        ({"reduce": {"t": "std"}, "maximize": "y > 0"}, "'std' is for a number"),
        ({"inputs": {"x": free(0, 1), "t": 1}}, "t has one value only"),
        ({"inputs": {"x": 1, "t": [1, 2]}}, "nothing is free"),
        ({"top": {"where": "t > 5"}}, "leaves no point along t"),
        ({"inputs": DRAWN, "reduce": {"sample": "mean"}}, r"needs a \[sample\]"),
        ({"inputs": DRAWN, "reduce": None, "top": YIELD["top"]}, "--reduce sample=mean"),
    ],
)
def test_a_wrong_reduction_is_refused(options, cause):
    asked = {"inputs": {"x": free(0, 1), "t": [0, 1]}, "maximize": "y", "reduce": {"t": "min"}}
    with pytest.raises(ms.InputError, match=cause):
        optimize(line, **asked | options)


def test_a_bound_that_a_descent_stops_just_short_of_is_named():
    design = optimize(line, {"x": free(8, 16), "t": 0}, minimize="x", where="y > 8.000000002")
    assert design.x > 8 and design.attrs["bounds"] == "x = 8 is its min"
