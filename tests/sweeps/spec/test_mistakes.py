"""Likely slips get a message that leads to the mend, and none gives a wrong number."""

import numpy as np
import pint
import pytest
import toys
import xarray as xr

import metasweep as ms
from metasweep.cli.main import main
from metasweep.sweeps.spec.load import load_spec
from metasweep.sweeps.spec.quantities import to_si
from metasweep.sweeps.store.health import store_status, verify_store
from metasweep.sweeps.store.location import locate
from metasweep.sweeps.store.lock import hold
from metasweep.sweeps.store.store import Store

MODES = [ms.Output("v", dims=(ms.Dimension("mode", "n"),))]


def values(top=(), **inputs):
    space = load_spec({"model": toys.ripple, "inputs": {"x": 1, **inputs}, **dict(top)}).space
    return {name: np.asarray(item.values).tolist() for name, item in space.variables.items()}


def test_a_short_list_is_padded_to_a_size_that_an_input_gives():
    model = ms.model(inputs={"n": int}, outputs=MODES)(lambda x, n: [x])
    np.testing.assert_array_equal(ms.evaluate(model, x=[1, 2], n=2).v, [[1, np.nan], [2, np.nan]])


def test_a_vectorised_result_cannot_land_on_the_wrong_axis():
    model = ms.model(outputs=["v"], vectorized=True)(lambda x, y: x.ravel())
    with pytest.raises(ms.InputError, match=r"shape \(2,\), for inputs .* \(2, 2\)"):
        ms.evaluate(model, x=[1, 2], y=[3, 4])


def test_masks_and_units_are_not_stripped_from_a_result():
    vectorised = ms.model(outputs=["v"], vectorized=True)
    np.testing.assert_array_equal(ms.evaluate(vectorised(lambda x: np.ma.sqrt(x)), x=[-1, 4]).v, [np.nan, 2])
    with pytest.raises(ms.InputError, match="came with a unit"):
        ms.evaluate(vectorised(lambda x: pint.Quantity(x, "GHz")), x=[1, 2])


@pytest.mark.parametrize(
    ("declared", "cause"),
    [
        ({"outputs": [ms.Output("v", dtype=np.float64)]}, "v: its dtype is float"),
        ({"outputs": [ms.Output("v", dims=("mode",))]}, "v: give dims as a tuple"),
        ({"outputs": [ms.Output("v", dims=ms.Dimension("mode", 2))]}, "v: give dims as a tuple"),
        ({"outputs": [ms.Output("v", dims=(ms.Dimension("mode", ("p", "q")),))]}, "labels by keyword"),
        ({"outputs": [("v", "m")]}, "give outputs as a dict"),
        ({"inputs": [ms.Input("x", domain="pos")]}, "x: its domain"),
        ({"inputs": {"x": ("two words", "one")}}, "x: options are .* single words"),
        ({}, "the default of kind: 'te'"),
    ],
)
def test_a_wrong_declaration(declared, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.evaluate(ms.model(**{"outputs": ["v"], **declared})(lambda x, kind="te": x), x=1)


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        ({"alpha": 2, "x": {"expr": "alpha * 1 m"}, "y": "2*alpha"}, 'y: .* Write { expr = "2\\*alpha" }'),
        ({"y": "x / 2"}, "y: this is an expression"),
        ({"y": "pi/2"}, "y: this is an expression"),
        ({"y": "1, 2, 3"}, "y: .* more than one value"),
        ({"y": {"start": 1, "stop": 2, "num": 2, "unit": "mm"}}, "y: 'unit' .* carries its unit"),
        ({"y": xr.DataArray([1.0], attrs={"units": "Hz"})}, "y: its attribute 'units'"),
        ({"y": np.ma.sqrt([-1, 1])}, "y: .* masked"),
    ],
)
def test_a_wrong_input(inputs, cause):
    with pytest.raises(ms.InputError, match=cause):
        values(**inputs)


def test_a_data_array_keeps_its_unit_wherever_it_stands():
    lengths = xr.DataArray([1.0, 2.0], attrs={"units": "mm"})
    for x in (lengths, list(lengths), {"start": lengths[0], "stop": lengths[1], "num": 2}):
        assert values(x=x, y=1)["x"] == [0.001, 0.002]


def test_single_precision_keeps_its_imaginary_part():
    model = ms.model(inputs={"x": complex}, outputs={"v": complex})(lambda x: x)
    assert ms.evaluate(model, x=[np.complex64(1 + 1j)]).v.values.tolist() == [1 + 1j]


@pytest.mark.parametrize(("unit", "size"), [("MOhm", 1e6), ("MOHM", 1e6), ("mOhm", 1e-3), ("KOhm", 1e3)])
def test_the_prefix_of_an_ohm_keeps_its_case(unit, size):
    assert to_si(f"1 {unit}", "ohm") == size


@pytest.mark.parametrize(("start", "warns"), [(1, True), (0, False), (0.001, False)])
def test_a_number_that_has_lost_its_unit_gets_a_warning(caplog, start, warns):
    values(x={"start": start, "stop": "2 mm", "num": 3}, y=1)
    assert ("has no unit, so it is read as 1 m" in caplog.text) == warns


def test_a_label_is_no_unit_and_can_stand_in_where(tmp_path):
    (tmp_path / "t.csv").write_text("name,y\nA,1\nB,2\n")
    spec = {"table": {"path": tmp_path / "t.csv"}, "where": "name != 'B'"}
    assert values({"table": spec["table"]})["y"] == [1, 2]
    for _ in range(2):
        ds = toys.run({"model": toys.ripple, "inputs": {"x": 1}, **spec}, tmp_path / "s.zarr", block_size=2)
    assert ds.status.values.tolist() == [ms.Status.OK, ms.Status.EXCLUDED]


@pytest.fixture
def store(tmp_path):
    toys.run(toys.spec(), tmp_path / "s.zarr", block_size=200)
    return tmp_path / "s.zarr"


def test_a_dataset_never_reads_the_sweep_that_replaced_its_own(store):
    old = ms.open(store)
    inner = toys.run(toys.spec(nx=2), store / "inner.zarr", block_size=200)
    toys.run(toys.spec(kind="double"), store, overwrite=True, block_size=200)
    with pytest.raises(ms.DamageError, match="replaced or removed"):
        old.wave.load()
    assert inner.wave.notnull().all()


@pytest.mark.filterwarnings("ignore")
def test_a_copy_saved_by_xarray_is_no_damaged_store(store, tmp_path):
    ms.open(store).load().to_zarr(tmp_path / "copy.zarr")
    with pytest.raises(ms.InputError, match=r"xarray\.open_zarr"):
        ms.open(tmp_path / "copy.zarr")
    with pytest.raises(ms.InputError, match="is not a metasweep store"):
        toys.run(toys.spec(), tmp_path / "copy.zarr", overwrite=True)


def test_a_repair_that_cannot_read_deletes_nothing(store, monkeypatch):
    def starved(self, selection):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr("zarr.Array.__getitem__", starved)
    with pytest.raises(OSError, match="could not be read"):
        verify_store(store, repair=True)
    assert Store(store).done().all()


def test_status_answers_before_a_run_has_made_its_store(tmp_path):
    with hold(locate(tmp_path / "s.zarr")):
        assert "process" in store_status(tmp_path / "s.zarr")["running"]
        assert main(["status", str(tmp_path / "s.zarr")]) == 1


def test_wrong_arguments(store, tmp_path):
    for options, cause in (({"reuse": ms.open(store)}, "by its path"), ({"block_size": "9"}, "block_size")):
        with pytest.raises(ms.InputError, match=cause):
            toys.run(toys.spec(), tmp_path / "new.zarr", **options)
    with pytest.raises(ms.InputError, match="no such home folder"):
        ms.open("~no_such_user/s.zarr")
    with pytest.raises(ms.InputError, match=r"x: expressions .* are for specs"):
        ms.evaluate(toys.ripple, x={"expr": "y * 1 m"}, y=1)


@pytest.mark.parametrize("flags", [[], ["--overwrite"]])
def test_the_advice_after_ctrl_c_does_not_erase_finished_work(monkeypatch, capsys, flags):
    def interrupted(spec):
        raise KeyboardInterrupt

    monkeypatch.setattr("metasweep.sweeps.spec.load.load_spec", interrupted)
    assert main(["run", "s.toml", "--out", "s.zarr", *flags]) == 1
    assert ("without --overwrite" in capsys.readouterr().err) == bool(flags)


@pytest.mark.parametrize(
    ("angle", "warns"), [(30, True), ([0, 30], True), ("360 deg", False), ("2*pi", False)]
)
def test_an_angle_that_looks_like_degrees_gets_a_warning(caplog, monkeypatch, angle, warns):
    monkeypatch.setattr("metasweep.sweeps.spec.repeats._said", {})  # the cases share one line
    model = ms.model(inputs={"phi": "rad"}, outputs=["v"])(lambda phi: phi)
    ms.evaluate(model, phi=angle)
    load_spec({"model": model, "inputs": {"phi": angle}})
    assert caplog.text.count('write "30 deg"') == 2 * warns
