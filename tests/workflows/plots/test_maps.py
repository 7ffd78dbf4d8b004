"""Pictures show the right numbers in the right places, and say what they leave out."""

import io
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.collections import LineCollection, PathCollection, QuadMesh
from pictures import CUBE, marks, words
from query_models import SPEC, make_store, mixed, part_done

import metasweep as ms
from metasweep.workflows.plots.composition import compose

pytestmark = pytest.mark.filterwarnings("ignore::metasweep.PointWarning")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("maps") / "mixed.zarr"
    make_store(path)
    return path


@pytest.fixture(scope="module")
def ds(path):
    return ms.open(path).compute()


def has_result(ds):
    return ds.status.isin([ms.Status.OK, ms.Status.OUTSIDE_VALIDITY])


def test_a_map_shows_each_value_at_its_place_with_units(ds):
    axes = ds.metasweep.map()
    assert [ax.get_title() for ax in axes] == ["plain", "double"]
    assert (axes[0].get_xlabel(), axes[0].get_ylabel()) == ("a (mm)", "ratio")
    assert "tone (GHz)" in words(axes)
    for ax, kind in zip(axes, ["plain", "double"], strict=True):
        mesh = marks(ax, QuadMesh)[0]
        expected = ds.tone.where(has_result(ds)).sel(kind=kind).T / 1e9
        np.testing.assert_allclose(mesh.get_array().filled(np.nan), expected)
        np.testing.assert_allclose(mesh.get_coordinates()[0, :, 0], np.arange(3.5, 11))


def test_the_legend_tells_every_kind_of_gap_apart(path, tmp_path):
    figure = part_done(path, tmp_path / "part.zarr").metasweep.map("gain")[0].figure
    (legend,) = figure.legends
    labels = {text.get_text() for text in legend.get_texts()}
    assert labels == {
        "no value",
        "pending",
        "excluded",
        "invalid: b is too large",
        "outside validity: a is small",
    }
    assert len({(one.get_facecolor(), one.get_hatch()) for one in legend.legend_handles}) == 5


def test_no_edge_is_drawn_beside_pending_points():
    @ms.model(outputs={"inside": bool}, vectorized=True)
    def half(u, v):
        return u + 0 * v < 0.52

    whole = ms.evaluate(half, u=np.linspace(0, 1, 21), v=np.linspace(0, 1, 11))
    (edge,) = whole.metasweep.map().lines
    assert ((edge.get_xdata() > 0.5) & (edge.get_xdata() < 0.55)).all()
    known = whole.u < 0.3
    part = whole.assign(inside=whole.inside & known, status=whole.status.where(known, np.uint8(0)))
    assert not part.metasweep.map().lines


@pytest.mark.parametrize(
    ("options", "frame", "panels", "notes"),
    [
        ({"what": "q"}, ("grid", "a", "ratio"), ["kind"], ["mode = 1"]),
        ({"what": "phase"}, ("grid", "a", "ratio"), ["part", "kind"], []),
        ({"what": "side", "y": "a"}, ("grid", "ratio", "a"), ["kind"], []),
        ({"at": {"a": "6 mm"}}, ("lines", "ratio", None), [], ["a = 6 mm"]),
        ({"x": "a", "y": "gain"}, ("lines", "a", None), [], ["ratio = 1"]),
        ({"x": "b", "at": {"a": "6 mm"}}, ("lines", "b", None), [], ["a = 6 mm"]),
        ({"x": "b", "y": "a"}, ("scatter", "b", "a"), ["kind"], ["also varying: ratio"]),
        ({"what": "b", "panels": ()}, ("grid", "a", "ratio"), [], ["plain"]),
        ({"what": "high", "reduce": {"ratio": "any"}}, ("grid", "a", "kind"), [], ["any over ratio"]),
        (
            {"at": {"a": "6 mm:8 mm"}, "reduce": {"a": "max"}},
            ("lines", "ratio", None),
            [],
            ["a = 6 mm:8 mm", "max over a"],
        ),
        ({"what": "count", "reduce": {"kind": "max"}}, ("grid", "a", "ratio"), [], ["max over kind"]),
        ({"what": "q", "reduce": {"mode": "min"}}, ("grid", "a", "ratio"), ["kind"], ["min over mode"]),
        ({"what": "reason", "panels": "a"}, ("grid", "ratio", "kind"), ["a"], []),
        ({"what": "q", "at": {"a": 0.006, "ratio": 1, "kind": "plain"}}, ("lines", "mode", None), [], None),
    ],
)
def test_sensible_axes_and_a_note_of_what_is_fixed(ds, options, frame, panels, notes):
    view = compose(ds, **options)
    assert (view.frame.kind, view.frame.x, view.frame.y) == frame
    assert list(view.panels) == panels
    assert notes is None or view.notes == notes
    shown = words(ds.metasweep.map(**options))
    assert all(note in shown for note in view.notes)


def test_a_store_gives_the_picture_of_its_dataset_in_memory(path, ds):
    options = {"what": "gain", "reduce": {"kind": "min"}}
    xr.testing.assert_equal(compose(ms.open(path), **options).data, compose(ds, **options).data)


def test_a_slice_with_results_is_preferred_to_the_middle(ds):
    part = ds.assign(status=ds.status.where(ds.ratio < 0.35, np.uint8(0)))
    assert compose(part, x="a", y="tone").notes == ["ratio = 0.3"]


def test_a_slice_with_values_is_preferred_to_one_without(ds):
    part = ds.assign(tone=ds.tone.where(ds.ratio < 0.35))
    assert compose(part, x="a", y="tone").notes == ["ratio = 0.3"]


def test_a_large_map_is_thinned_and_says_so():
    view = compose(ms.evaluate(mixed, a=np.linspace(0.006, 0.01, 3000), b=np.linspace(0.001, 0.01, 8)))
    assert view.notes == ["showing 800 of 3,000 values of a"]
    assert view.data.a.values[[0, -1]].tolist() == [0.006, 0.01]


def test_axes_are_logarithmic_where_the_sweep_was_and_may_be_unordered():
    ds = ms.evaluate(mixed, a=np.geomspace(0.1, 0.006, 9), b=np.array([3, 1, 2, 7, 4, 6, 5]) * 1e-3)
    ax = ds.metasweep.map()
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "linear")
    np.testing.assert_allclose(marks(ax, QuadMesh)[0].get_array(), ds.tone.sortby("a").sortby("b").T / 1e9)


def test_samples_and_tables_are_scattered(tmp_path):
    ranges = {"a": {"min": "6 mm", "max": "60 mm", "log": True}, "b": {"min": "1 mm", "max": "20 mm"}}
    spec = {"model": mixed, "sample": {"method": "sobol", "num": 32, "seed": 1}, "inputs": ranges}
    ds = make_store(tmp_path / "sample.zarr", spec).compute()
    ax = ds.metasweep.map()
    assert ax.get_xscale() == "log"
    invalid, valid = marks(ax, PathCollection)
    good = has_result(ds).values
    assert len(invalid.get_offsets()) == (~good).sum() > 0
    np.testing.assert_allclose(valid.get_offsets(), np.stack([ds.a, ds.b], 1)[good] * 1e3)
    np.testing.assert_allclose(valid.get_array(), ds.tone[good] / 1e9)

    (tmp_path / "designs.csv").write_text("a [mm],b [mm]\n6,1\n7,3\n8,2\n")
    spec = {"model": mixed, "table": {"path": str(tmp_path / "designs.csv")}, "inputs": {}}
    (dots,) = marks(make_store(tmp_path / "table.zarr", spec).metasweep.map(), PathCollection)
    np.testing.assert_allclose(dots.get_offsets(), [[6, 1], [7, 3], [8, 2]])


def test_a_derived_input_stands_for_its_axis(tmp_path):
    inputs = SPEC["inputs"] | {"kind": "plain", "a": "7 mm"}
    ds = make_store(tmp_path / "line.zarr", {"model": mixed, "inputs": inputs})
    ax = ds.metasweep.map(x="b")
    (curve,) = marks(ax, LineCollection)[0].get_segments()
    np.testing.assert_allclose(curve, np.stack([ds.b * 1e3, ds.tone / 1e9], 1))


def test_a_dispersion_curve_has_frequency_upward_beside_the_light_line():
    ds = ms.evaluate("lattice.dispersion", **CUBE, frequency=np.linspace(4e9, 4.6e9, 25), theta=1.5, phi=0)
    ax = ds.metasweep.map(limits=(0, 200))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("wavenumber (rad/m)", "frequency (GHz)")
    (light,) = ax.lines
    np.testing.assert_allclose(light.get_xdata(), 2 * np.pi * ds.frequency / 299792458)
    assert "Clausius-Mossotti" in words(ax)


def test_band_diagrams_and_isofrequency_contours():
    bands = ms.band_diagram("GYLG", steps=20, **CUBE)
    ax = bands.metasweep.map()
    assert [text.get_text() for text in ax.get_xticklabels()] == ["\u0393", "Y", "L", "\u0393"]
    assert (
        ax.get_ylim()[0] < bands.frequency[20, 0] / 1e9 < bands.frequency[0, 1] / 1e9 < ax.get_ylim()[1] < 6
    )

    contours = ms.isofrequency("yz", **CUBE, frequency=["4.5 GHz", "4.6 GHz"])
    ax = contours.metasweep.map()
    assert len(ax.lines) == 6 and ax.get_aspect() == 1
    np.testing.assert_array_equal(ax.lines[3].get_ydata(), contours.qz.sel(medium="exact")[1])
    np.testing.assert_allclose(ax.get_xlim(), (-np.pi / 0.01, np.pi / 0.01))


def test_a_region_is_scattered_over_any_outputs():
    ds = ms.evaluate(
        "waveguide.passband", **CUBE | {"b": [0.008, 0.01, 0.012]}, loading="magnetic_transverse"
    )
    (dots,) = marks(ds.metasweep.map(x="band_upper", y="miniaturization"), PathCollection)
    np.testing.assert_allclose(dots.get_offsets(), np.stack([ds.band_upper / 1e9, ds.miniaturization], 1))


def test_the_callers_axes_are_drawn_on_and_returned(ds):
    before = dict(plt.rcParams)
    figure, (left, right) = plt.subplots(1, 2)
    assert ds.metasweep.map(ax=left) is left
    assert left.get_title() == "plain" and not right.collections
    assert list(ds.metasweep.map(ax=[left, right])) == [left, right]
    assert plt.get_fignums() == [figure.number] and dict(plt.rcParams) == before


def test_text_is_never_read_as_mathematics():
    label = r"$\nosuch$ <b>"

    @ms.model(inputs={"pay": ("$a^$", "_b")}, outputs=[ms.Output("cost", long_name=label)])
    def price(pay, u):
        return u

    ax = ms.evaluate(price, pay=["$a^$", "_b"], u=[1, 2, 3]).metasweep.map(title=label)
    file = io.StringIO()
    with plt.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(file, format="svg")
    assert file.getvalue().count(r">$\nosuch$ &lt;b&gt;<") == 2 and ">$a^$<" in file.getvalue()


@pytest.mark.filterwarnings("error:Glyph")
def test_control_characters_leave_a_picture_well_formed(tmp_path):
    labels = ["first\vboard", "second\x1b\x00board\uffff"]
    (tmp_path / "designs.csv").write_text(f"name,a [mm]\n{labels[0]},10\nsecond\x1bboard,12\n")
    table = {"path": str(tmp_path / "designs.csv")}
    spec = {"model": "wires.plasma", "table": table, "inputs": {"wire_radius": ["0.1 mm", "0.2 mm"]}}
    ax = ms.lazy(spec).load().metasweep.map("plasma_frequency", x="name", title=labels[1])
    with plt.rc_context({"svg.fonttype": "none"}):
        np.ravel(ax)[0].figure.savefig(tmp_path / "map.svg")
    texts = set(ElementTree.parse(tmp_path / "map.svg").getroot().itertext())
    assert {"first board", "second board"} <= texts


@pytest.mark.parametrize("value", [0.0, 3.0, np.nan, np.inf, 1e-300, -1e300])
def test_degenerate_values_are_drawn(ds, value):
    flat = ds.assign(tone=xr.full_like(ds.tone, value)).isel(kind=0)
    for ax in (flat.metasweep.map(), flat.isel(a=3).metasweep.map()):
        assert np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all()
        assert ("no value" in words(ax)) == np.isnan(value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"what": "tones"}, "Did you mean 'tone'"),
        ({"what": "backward"}, "has no outputs for 'backward'"),
        ({"what": "kind"}, "is a label"),
        ({"x": "a", "y": "a"}, "both a"),
        ({"x": "a", "at": {"a": "6 mm"}}, "one value only"),
        ({"x": "a", "panels": "a"}, "both an axis and the panels"),
        ({"what": "gain", "x": "mode"}, "does not vary along mode"),
        ({"what": "gain", "panels": "mode"}, "does not vary along mode"),
        ({"what": "gain", "x": "q"}, "fix that dimension"),
        ({"x": "phase"}, "is complex"),
        ({"panels": "b"}, "varies along"),
        ({"at": {"a": "6.4 mm"}}, "nearest"),
        ({"at": {"a": 0.006, "ratio": 1, "kind": "plain"}}, "nothing is left"),
        ({"reduce": {"a": "any"}}, "min or max"),
        ({"what": "side", "reduce": {"a": "max"}}, "is a class"),
        ({"what": "gain", "log": True}, "negative"),
        ({"limits": "7 GHz:6 GHz"}, "less than"),
        ({"limits": "4:6 GHz"}, "'4' has no unit"),
        ({"what": "tone", "tolerance": 0.1}, "applies to a region"),
        ({"ax": []}, "takes 2 matplotlib axes"),
    ],
)
def test_bad_input_leaves_no_figure(ds, options, message):
    with pytest.raises(ms.InputError, match=message):
        ds.metasweep.map(**options)
    assert not plt.get_fignums()
