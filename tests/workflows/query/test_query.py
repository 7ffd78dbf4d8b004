import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from query_models import make_store, mixed, part_done

import metasweep as ms
from metasweep.sweeps.store import create
from metasweep.workflows.query import query
from metasweep.workflows.query import rows as query_rows
from metasweep.workflows.query.pareto import beaten, on_front

pytestmark = pytest.mark.filterwarnings("ignore::metasweep.PointWarning")

# Each as a query has it, and as plain xarray does.
CONDITIONS = {
    "high": lambda ds: ds.high,
    "gain > 0.2": lambda ds: ds.gain > 0.2,
    "tone < 5.98 GHz": lambda ds: ds.tone < 5.98e9,
    "count == 0": lambda ds: ds["count"] == 0,
    "b > 7.25 mm": lambda ds: ds.b > 7.25e-3,
    "kind == 'Double'": lambda ds: ds.kind == "double",
    "side != 'left'": lambda ds: ds.side != 1,
    "imag(phase) > 0.1": lambda ds: ds.phase.imag > 0.1,
    "isnan(q_2)": lambda ds: ds.q.sel(mode=2, drop=True).isnull(),
    "q > 0.8": lambda ds: ds.q > 0.8,
}
KEYS = {
    "gain": lambda ds: ds.gain,
    "count": lambda ds: ds["count"],
    "a": lambda ds: ds.a,
    "high": lambda ds: ds.high,
    "tone * b": lambda ds: ds.tone * ds.b,
    "q": lambda ds: ds.q,
}
conditions = st.recursive(
    st.sampled_from(list(CONDITIONS.items())),
    lambda inner: (
        inner.map(lambda p: (f"not ({p[0]})", lambda ds: ~p[1](ds)))
        | st.builds(lambda p, q: (f"({p[0]}) and ({q[0]})", lambda ds: p[1](ds) & q[1](ds)), inner, inner)
        | st.builds(lambda p, q: (f"({p[0]}) or ({q[0]})", lambda ds: p[1](ds) | q[1](ds)), inner, inner)
    ),
    max_leaves=3,
)


class Sources(dict):
    def _repr_pretty_(self, printer, cycle):
        printer.text("sources")  # a failing example is printed with its arguments


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """Datasets by name, each with a copy in memory."""
    folder = tmp_path_factory.mktemp("queries")
    sample = {
        "model": mixed,
        "sample": {"method": "sobol", "num": 64, "seed": 1},
        "inputs": {
            "kind": ["plain", "double"],
            "a": {"min": "4 mm", "max": "10 mm"},
            "b": {"min": "1 mm", "max": "18 mm"},
        },
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.PointWarning)
        found = {
            "store": make_store(folder / "whole.zarr"),
            "part done": part_done(folder / "whole.zarr", folder / "part.zarr"),
            "plain zarr": xr.open_zarr(folder / "whole.zarr"),
            "sample": make_store(folder / "sample.zarr", sample),
            "memory": ms.evaluate(mixed, b=np.linspace(1e-3, 18e-3, 12), a=np.linspace(4e-3, 1e-2, 9)),
        }
    found["reordered"] = found["store"].compute().isel(a=[3, 0, 6]).transpose("mode", "ratio", ...)
    return Sources({name: (ds, ds.compute()) for name, ds in found.items()})


def plain(ds, condition, keys):
    """The matching rows in the sweep's order, by xarray and pandas alone."""
    table = xr.Dataset(
        {"keep": ds.status.isin([1, 2]) & (condition(ds) if condition else True), "value": ds.tone}
    )
    table = table.assign({f"key{i}": KEYS[key](ds).astype(float) for i, key in enumerate(keys)})
    order = [*ds.status.dims, *(dim for dim in table.dims if dim not in ds.status.dims)]
    frame = table.to_dataframe(dim_order=order).reset_index()
    return frame[frame.keep], order


def assert_rows(got, expected, dims):
    for name in dims:
        assert got[name].tolist() == expected[name].tolist()
    np.testing.assert_array_equal(got.tone, expected.value)


datasets = st.sampled_from(["store", "part done", "plain zarr", "sample", "memory", "reordered"])
box_sizes = st.sampled_from([100, 250, 2**20])


@settings(max_examples=50)
@given(
    datasets,
    st.none() | conditions,
    st.none() | st.sampled_from(list(KEYS)),
    st.none() | st.integers(1, 60),
    st.booleans(),
    box_sizes,
)
def test_a_query_equals_plain_xarray(sources, name, condition, sort, top, ascending, box):
    ds, loaded = sources[name]
    text, function = condition or (None, None)
    expected, dims = plain(loaded, function, [sort] if sort else [])
    if sort:
        expected = expected.sort_values("key0", ascending=ascending, kind="stable")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(query_rows, "BOX_VALUES", box)
        got = ds.metasweep.query(
            text, sort=sort, top=top, ascending=ascending and bool(sort), columns=[*dims, "tone"]
        )
    assert_rows(got, expected.iloc[:top], dims)
    assert got.attrs["matches"] == len(expected)


def pairwise_front(costs):
    return ~((costs[None] <= costs[:, None]).all(2) & (costs[None] < costs[:, None]).any(2)).any(1)


@settings(max_examples=25)
@given(
    datasets,
    st.none() | conditions,
    st.lists(st.sampled_from(list(KEYS)), min_size=1, max_size=4, unique=True),
    st.integers(0, 4),
    box_sizes,
)
def test_a_pareto_front_equals_comparing_all_pairs(sources, name, condition, goals, split, box):
    ds, loaded = sources[name]
    text, function = condition or (None, None)
    rows, dims = plain(loaded, function, goals)
    keys = [f"key{i}" for i in range(len(goals))]
    rows = rows.dropna(subset=keys)
    rows = rows[pairwise_front(rows[keys].to_numpy() * np.where(np.arange(len(goals)) < split, -1, 1))]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(query_rows, "BOX_VALUES", box)
        got = ds.metasweep.query(
            text, maximize=goals[:split], minimize=goals[split:], columns=[*dims, "tone"]
        )
    assert_rows(got, rows.sort_values("key0", ascending=not split, kind="stable"), dims)


@pytest.mark.parametrize("goals", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("levels", [4, 30, 10**6])
def test_large_fronts_with_ties_and_infinities(goals, levels):
    random = np.random.default_rng(goals)
    costs = np.round(levels * random.dirichlet(np.ones(goals), 700) * random.uniform(1, 1.2, (700, 1)))
    costs[random.random(costs.shape) < 0.01] = np.inf
    expected = pairwise_front(costs)
    assert (on_front(costs) == expected).all()
    assert (beaten(costs, costs[expected]) == ~expected).all()


def test_the_table_has_every_input_and_output_with_its_unit(sources):
    ds, loaded = sources["store"]
    frame = ds.metasweep.query(sort="abs(phase) / a", top=1)
    assert list(frame) == [
        *("kind", "a", "ratio", "b", "tone", "gain", "high", "count", "phase", "side", "q_1", "q_2"),
        *("abs(phase) / a", "status", "reason"),
    ]
    row = frame.iloc[0]
    point = loaded.sel(kind=row.kind, a=row.a, ratio=row.ratio)
    assert (row.phase, row.q_1, row.b) == (point.phase.item(), point.q[0].item(), point.b.item())
    assert row["abs(phase) / a"] == pytest.approx(1 / 3 / 4e-3)
    assert (row.status, row.reason) == ("outside_validity", "small")
    assert {"q_2": "rad/m", "abs(phase) / a": "m^2"}.items() <= frame.attrs["units"].items()
    assert frame.attrs["points"]["invalid"] == (loaded.status == ms.Status.INVALID).sum() > 0


@pytest.mark.parametrize(
    ("where", "statuses"),
    [
        ("not high", {"ok", "outside_validity"}),
        ("status == 'invalid'", {"invalid"}),
        ("reason == 'crowded' and kind == 'plain'", {"invalid"}),
        ("status != 'outside_validity' and not high", {"ok"}),
        ("not (status == 'outside_validity' or high)", {"ok"}),
        ("status == 'pending' or count == 0", {"ok", "outside_validity", "pending"}),
    ],
)
def test_points_without_a_result_match_only_questions_about_that(sources, where, statuses):
    frame = sources["part done"][0].metasweep.query(where)
    assert set(frame.status) == statuses
    lacking = frame[~frame.status.isin(["ok", "outside_validity"])]
    assert lacking[["high", "count", "side", "tone"]].isna().all(axis=None)


def test_a_missing_count_does_not_rank_as_zero(sources):
    frame = sources["store"][0].metasweep.query("status != 'excluded'", sort="abs(count)", ascending=True)
    assert frame.status.iloc[0] != "invalid"
    assert frame.status.iloc[-1] == "invalid"


def test_an_unfinished_sweep_warns_and_a_finished_one_does_not(sources):
    with pytest.warns(ms.PointWarning, match=r"of its 280 points, \d+ pending"):
        sources["part done"][0].metasweep.query(top=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sources["store"][0].metasweep.query(top=1)


def test_one_point_and_no_point(sources):
    point = ms.evaluate(mixed, a="8 mm", b="3 mm")
    assert point.metasweep.query(sort="gain", top=3).tone.tolist() == [point.tone.item()]
    assert point.metasweep.query("a > 1 m").empty
    assert point.metasweep.query("mode == 1").q.tolist() == [point.q[0].item()]
    ds = sources["store"][0]
    nothing = ds.metasweep.query("gain > 2", maximize=["gain", "a"])
    assert nothing.empty
    assert list(nothing) == list(ds.metasweep.query(top=1))
    assert ds.isel(a=slice(0, 0)).metasweep.query().empty


def test_a_derived_input_that_blocks_write_is_known_at_pending_points(tmp_path, monkeypatch):
    monkeypatch.setattr(create, "_LARGEST_DERIVED", 1)
    make_store(tmp_path / "whole.zarr")
    ds = part_done(tmp_path / "whole.zarr", tmp_path / "part.zarr")
    assert ds.b.chunks
    frame = ds.metasweep.query("status == 'pending' and b > 8 mm")
    assert len(frame)
    pd.testing.assert_series_equal(frame.b, frame.a * frame.ratio, check_names=False)
    assert ds.metasweep.select(a="5 mm", b="6 mm").ratio == pytest.approx(1.2)
    assert ds.metasweep.select(b="7.2 mm").sizes == {"kind": 2, "design": 4, "mode": 2}


def test_other_columns_are_read_only_where_the_answer_lies(sources, monkeypatch):
    from metasweep.sweeps.store.store import Store

    reads, read = [], Store.read
    monkeypatch.setattr(Store, "read", lambda self, name, n: reads.append(name) or read(self, name, n))
    ds = sources["store"][0]
    ds.metasweep.query(sort="gain", top=1)
    assert reads.count("tone") == reads.count("q") == 1
    assert reads.count("gain") == ds.gain.data.npartitions + 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"where": "gian > 1"}, "where: 'gian' is not defined. Did you mean 'gain'"),
        ({"where": "a > 5 GHz"}, "mixes a length with a frequency"),
        ({"where": "gain"}, "not a condition"),
        ({"where": ""}, "give an expression as text"),
        ({"where": "side == 'up'"}, "not one of the labels"),
        ({"sort": "phase"}, "sort: 'phase' is complex"),
        ({"maximize": "kind"}, "maximize: 'kind' is a label"),
        ({"top": 0}, "top must be a whole number"),
        ({"top": 2.5}, "top must be a whole number"),
        ({"ascending": True}, "Give sort as well"),
        ({"columns": ["tune"]}, "Did you mean 'tone'"),
        ({"columns": []}, "at least one column"),
    ],
)
def test_bad_questions_are_refused(sources, arguments, message):
    with pytest.raises(ms.InputError, match=message):
        sources["store"][0].metasweep.query(**arguments)


def test_an_answer_too_large_for_memory_or_without_status_is_refused(sources, monkeypatch):
    ds = sources["store"][0]
    monkeypatch.setattr(query, "_MOST_CELLS", 500)
    with pytest.raises(ms.InputError, match="too many to hold in memory"):
        ds.metasweep.query()
    assert len(ds.metasweep.query(top=5)) == 5
    with pytest.raises(ms.InputError, match="no `status`"):
        ds[["gain"]].metasweep.query()
