"""Regions agree with the models' own verdicts, and reductions claim only what is known."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import metasweep as ms
from metasweep import Status
from metasweep.workflows.plots.outline import picture
from metasweep.workflows.regions.reductions import reduce_dimensions
from metasweep.workflows.report.findings import region_finding

RESULT = (Status.OK, Status.OUTSIDE_VALIDITY)
OPEN = (Status.PENDING, Status.FAILED)
CUBE = {"a": 0.01, "b": 0.01, "c": 0.01, "scatterer": "lorentz", "strength": "100 mm^3"}
PER_KA = 299792458 / (2 * np.pi * 0.01)

POINT = st.tuples(
    st.sampled_from([*Status, *RESULT, *RESULT]), st.booleans(), st.sampled_from([np.nan, 1, 2, 3])
)
ROWS = st.lists(st.lists(POINT, min_size=3, max_size=3), min_size=8, max_size=8)


def table(rows):
    status, flag, width = np.moveaxis(np.array(rows, float), -1, 0)
    known, dims = np.isin(status, RESULT), ("row", "over")
    data = {
        "flag": known & (flag > 0),
        "width": np.where(known, width, np.nan),
        "status": status.astype("u1"),
    }
    return xr.Dataset({name: (dims, values) for name, values in data.items()})


@settings(max_examples=25)
@given(ROWS, st.sampled_from([any, all]))
def test_a_yes_or_no_is_given_exactly_if_the_open_points_cannot_change_it(rows, how):
    found = reduce_dimensions(table(rows), {"over": how.__name__}, "flag", "width")
    for row, flag, width, status in zip(
        rows, found.flag.values, found.width.values, found.status.values, strict=True
    ):
        flags = [one for state, one, _ in row if state in RESULT]
        waiting = any(state in OPEN for state, _, _ in row)
        answers = {how([*flags, guess]) for guess in (False, True)} if waiting else {how(flags)}
        if len(answers) == 2 or not flags:
            assert status not in RESULT and (status in OPEN) == waiting and not flag
        else:
            assert status in RESULT and {flag} == answers
            sound = [one for state, one, _ in row if state == Status.OK]
            settled = flag == (how is any)
            assert (status == Status.OK) == (flag in sound if settled else len(sound) == len(flags))
        assert np.isnan(width) or not waiting


@settings(max_examples=25)
@given(ROWS, st.sampled_from([min, max]))
def test_an_extreme_needs_every_point(rows, how):
    found = reduce_dimensions(table(rows), {"over": how.__name__}, None, "width")
    for row, width, status in zip(rows, found.width.values, found.status.values, strict=True):
        widths = [one for state, _, one in row if state in RESULT and not np.isnan(one)]
        if any(state in OPEN for state, _, _ in row):
            assert status in OPEN and np.isnan(width)
        elif widths:
            assert width == how(widths)
            assert (status == Status.OK) == any(state == Status.OK and one == width for state, _, one in row)
        else:
            assert np.isnan(width) and status not in OPEN


def test_reductions_apply_in_the_order_given():
    ds = xr.Dataset(
        {"flag": (("u", "v"), np.eye(2, dtype=bool)), "status": (("u", "v"), np.ones((2, 2), "u1"))}
    )
    assert reduce_dimensions(ds, {"u": "any", "v": "all"}, "flag", None).flag
    assert not reduce_dimensions(ds, {"v": "all", "u": "any"}, "flag", None).flag


def test_a_width_that_is_not_known_yet_stays_so_in_a_second_reduction():
    ds = table([[(Status.OK, True, 3), (Status.PENDING, False, 0)], [(Status.OK, True, 1)] * 2])
    found = reduce_dimensions(ds, {"over": "any", "row": "max"}, "flag", "width")
    assert found.flag and np.isnan(found.width)


@pytest.fixture(scope="module")
def guide():
    return ms.evaluate(
        "waveguide.passband",
        loading=["magnetic_transverse", "electric_transverse", "electric_longitudinal"],
        f0=np.array([0.5, 0.89, 0.9, 1.2]) * PER_KA,
        **CUBE | {"strength": "50 mm^3"},
    )


def test_backward_waves_and_their_width(guide):
    region = guide.metasweep.region("backward")
    assert region.backward.values.tolist() == [[True] * 4, [True, True, False, False], [False] * 4]
    np.testing.assert_allclose(region.backward_width[0], guide.bandwidth[0], rtol=1e-9)
    assert 0 < region.backward_width[1, 1] < guide.bandwidth[1, 1]
    assert len(region.metasweep.query("backward")) == 6

    anywhere = guide.metasweep.region("backward", reduce={"f0": "any"})
    assert anywhere.backward.values.tolist() == [True, True, False]
    np.testing.assert_array_equal(anywhere.backward_width[:2], region.backward_width[:2].max("f0"))
    assert guide.metasweep.region("backward", reduce={"f0": "all"}).backward.values.tolist() == [1, 0, 0]


def test_a_least_width_narrows_a_region(guide):
    for name in ("passband", "backward"):
        region = guide.metasweep.region(name, min_width=0.005, at={"loading": "magnetic_transverse"})
        assert region[name].all()
    np.testing.assert_array_equal(
        guide.metasweep.region("passband", min_width=0.005).passband, guide.bandwidth >= 0.005
    )


def test_a_finding_counts_only_what_is_computed(guide):
    assert "at 6 of 12 points (50 %)" in region_finding(guide.metasweep.region("backward")).text
    status = guide.status.where(guide.f0 < 0.895 * PER_KA, np.uint8(Status.PENDING))
    finding = region_finding(guide.assign(status=status).metasweep.region("backward"))
    assert "at 4 of 6 points computed so far" in finding.text
    assert finding.details[2] == "electric longitudinal: none of the 2 points computed so far"


def test_another_tolerance_needs_no_rerun():
    inputs = CUBE | {"f0": PER_KA, "frequency": np.linspace(0.95, 1.08, 27) * PER_KA}
    ds, rerun = (ms.evaluate("lattice.homogenization", **inputs, tolerance=value) for value in (0.1, 0.02))
    assert (ds.valid != rerun.valid).any()
    for source, region in (
        (ds, ds.metasweep.region("homogenization")),
        (rerun, ds.metasweep.region("homogenization", tolerance=0.02)),
    ):
        together = region.sel(plane="all")
        np.testing.assert_array_equal(together.valid.sel(medium="dynamic"), source.valid)
        np.testing.assert_array_equal(together.valid.sel(medium="static"), source.valid_static)
        np.testing.assert_array_equal(
            region.error.sel(medium="static", plane="xz"), ds.error_static.sel(plane="xz")
        )


@pytest.fixture(scope="module")
def lattice():
    return ms.evaluate(
        "lattice.homogenization", **CUBE, f0=PER_KA, frequency=np.linspace(0.95, 1.08, 9) * PER_KA
    )


@pytest.mark.parametrize("plane", ["xy", ["xy"], ["xy", "yz"]])
def test_some_planes_do_not_pass_for_all(lattice, plane):
    with pytest.raises(ms.InputError, match="all three planes"):
        lattice.metasweep.select(plane=plane).metasweep.region("homogenization")


@pytest.mark.slow
def test_a_dataset_of_one_plane_has_a_report(tmp_path):
    contours = ms.isofrequency("xy", **CUBE, f0=PER_KA, frequency=np.array([0.96, 1.03]) * PER_KA)
    assert "error_dynamic" in contours.metasweep.report(tmp_path / "page.html").read_text("utf-8")


def test_a_finding_never_adds_up_the_two_media(lattice):
    many = lattice.expand_dims(name=list("abcdefg"))
    text = region_finding(many.metasweep.region("homogenization")).text
    assert f"with the dynamic medium, at {int(many.valid.sum())} of 63 points" in text


def test_a_refined_boundary_is_drawn_only_on_its_own_medium(lattice):
    figure = picture(lattice.metasweep.refine(tolerance=0.01), lattice)
    assert not any("static" in ax.get_title() for ax in figure.axes)
    assert any("dynamic medium" in text.get_text() for text in figure.texts)


def test_a_swept_tolerance_can_be_replaced():
    inputs = {"a": 0.01, "wire_radius": 1e-4, "qx": np.linspace(0, 300, 9)}
    ds = ms.evaluate("wires.homogenization", **inputs, tolerance=[0.001, 0.05])
    np.testing.assert_array_equal(ds.metasweep.region("homogenization").valid, ds.valid)
    rerun = ms.evaluate("wires.homogenization", **inputs, tolerance=0.01)
    np.testing.assert_array_equal(ds.metasweep.region("homogenization", tolerance=0.01).valid, rerun.valid)


def test_a_backward_mode_past_max_modes_is_not_denied():
    inputs = {"a": 0.01, "orientation": "transverse", "scatterer": "lorentz", "f0": PER_KA, "strength": 1e-7}
    inputs["frequency"] = ["4.7 GHz", "4.76 GHz", "4.85 GHz"]
    region = ms.evaluate("chain.dispersion", **inputs).metasweep.region("backward")
    assert region.backward.values.tolist() == [False, True, False]
    assert region.propagates.values.tolist() == [True, True, False]
    cut = ms.evaluate("chain.dispersion", **inputs, max_modes=1).metasweep.region("backward")
    assert cut.status.values.tolist() == [Status.OK, Status.OUTSIDE_VALIDITY, Status.OK]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("backwards", {}, "Did you mean 'backward'"),
        ("homogenization", {}, "It has: backward, passband"),
        ("backward", {"tolerance": 0.1}, "takes min_width"),
        ("passband", {"min_width": -1}, "positive fraction"),
        ("passband", {"min_width": 5}, "For 5 %, give 0.05"),
        ("passband", {"reduce": {"f0": "median"}}, "reductions"),
        ("passband", {"reduce": {"a": "any"}}, "one value only"),
        ("passband", {"reduce": {"bandwidth": "max"}}, "is an output"),
    ],
)
def test_bad_input(guide, name, options, message):
    with pytest.raises(ms.InputError, match=message):
        guide.metasweep.region(name, **options)
