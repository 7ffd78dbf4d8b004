"""Stores of the first release outlive additions to their models, and stay readable after corrections."""

import dataclasses
import inspect
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from reference import labels

import metasweep as ms
from metasweep.cli.main import main
from metasweep.physics.record import Limit
from metasweep.sweeps.store.health import store_status, verify_store

pytestmark = pytest.mark.filterwarnings("ignore::metasweep.PointWarning")

DATA = Path(__file__).parents[2] / "data" / "release-0.1"
NAMES = sorted(path.stem for path in DATA.glob("*.toml"))


class Old:
    """A copy of a store whose first three points are done, and its model as if never corrected."""

    def __init__(self, name, folder):
        self.store = shutil.copytree(DATA / f"{name}.zarr", folder / "old.zarr")
        self.spec = tomllib.loads((DATA / f"{name}.toml").read_text())
        self.today = ms.models()[self.spec["model"]]
        self.model = dataclasses.replace(self.today, revision=1)
        self.before = ms.open(self.store).load()
        (self.axis,) = self.before.status.dims

    def grown(self, **output):
        """With an input, an output and a limit in front of the others, so that every reason's code shifts."""
        model = self.model

        def prepare(**values):
            wanted = inspect.getfullargspec(model.prepare)
            found = model.prepare(
                **{name: values[name] for name in (values if wanted.varkw else wanted.args)}
            )
            return found | {"extra": np.float64(7.0)}

        return dataclasses.replace(
            model,
            inputs=(ms.Input("paint", optional=True), ms.Input("gain", default=1.0), *model.inputs),
            outputs=(ms.Output("extra", **output), *model.outputs),
            limits=(
                Limit("painted", ms.Status.INVALID, "it is painted", lambda paint: paint is not None),
                *model.limits,
            ),
            prepare=prepare,
        )

    def run(self, model, path, inputs=(), **options):
        spec = {"model": model, "inputs": self.spec["inputs"] | dict(inputs)}
        return ms.run(spec, path, progress=False, **options).load()

    def check(self, ds, fresh):
        """The old points are the very same, and the others are those of a new run."""
        for name in self.before.data_vars:
            got, old, new = (
                labels(d[name]) if name == "reason" else d[name].values for d in (ds, self.before, fresh)
            )
            np.testing.assert_array_equal(got[:3], old[:3], name)
            np.testing.assert_array_equal(got[3:], new[3:], name)


@pytest.fixture(params=NAMES)
def old(request, tmp_path):
    return Old(request.param, tmp_path)


def test_it_opens_part_done(old):
    assert old.before.versions.startswith("metasweep 0.1.0")
    assert (labels(old.before.status) == "pending").tolist() == [False] * 3 + [True] * 3
    xr.testing.assert_equal(xr.open_zarr(old.store).load(), old.before)


def test_a_model_whose_values_changed_has_a_new_revision(old, tmp_path):
    ds = old.run(old.today, tmp_path / "new.zarr")
    names = [name for name in old.before.data_vars if name != "reason"]
    same = all(np.allclose(ds[n][:3], old.before[n][:3], rtol=1e-10, atol=0, equal_nan=True) for n in names)
    assert same or old.today.revision > 1


@pytest.mark.parametrize("only_if", [(), ("paint",)])
def test_it_resumes_after_its_model_has_grown(old, tmp_path, only_if, caplog):
    model = old.grown(only_if=only_if)
    ds = old.run(model, old.store)
    assert ("will lack extra" in caplog.text) == (not only_if)
    assert list(ds.data_vars) == list(old.before.data_vars)
    old.check(ds, old.run(model, tmp_path / "fresh.zarr"))
    assert store_status(old.store)["complete"] and not verify_store(old.store).problems
    assert xr.open_zarr(old.store).reason.attrs == ds.reason.attrs


@pytest.mark.slow
@pytest.mark.parametrize("only_if", [(), ("paint",)])
def test_it_is_reused_after_its_model_has_grown(old, tmp_path, only_if):
    model = old.grown(only_if=only_if)

    def broken(**values):
        raise ValueError("computed")

    ds = old.run(model, tmp_path / "new.zarr", reuse=old.store)
    old.check(ds, old.run(model, tmp_path / "fresh.zarr"))
    assert "extra" not in ds  # rather than NaN at the copied points
    copied = old.run(dataclasses.replace(model, kernel=broken), tmp_path / "copied.zarr", reuse=old.store)
    assert labels(copied.status)[:4].tolist() == [*labels(old.before.status)[:3], "failed"]
    xr.testing.assert_equal(old.run(model, tmp_path / "new.zarr"), ds)


def test_a_store_that_has_the_new_output_cannot_be_filled_from_one_that_lacks_it(old, tmp_path):
    assert (old.run(old.grown(), tmp_path / "new.zarr").extra[:2] == 7).all()
    with pytest.raises(ms.InputError, match="cannot be reused: it lacks extra"):
        old.run(old.grown(), tmp_path / "new.zarr", reuse=old.store)


def test_using_the_new_input_is_another_sweep(old, tmp_path, caplog):
    model = old.grown(only_if=("paint",))
    for change in ({"paint": 1}, {"gain": 2}):
        with pytest.raises(ms.InputError, match=f"{next(iter(change))} was"):
            old.run(model, old.store, change)
    ds = old.run(model, tmp_path / "new.zarr", {"paint": 1}, reuse=old.store)
    assert "extra" in ds and (labels(ds.reason) == "painted").all()
    assert "no point of this sweep" in caplog.text


def test_damaged_metadata_is_restored_with_the_stores_own_codes(old, tmp_path):
    (old.store / "zarr.json").unlink()
    with pytest.raises(ms.InputError, match="different sweep"):
        old.run(old.grown(), old.store, {"gain": 2})
    old.check(old.run(old.grown(), old.store), old.run(old.grown(), tmp_path / "fresh.zarr"))
    (old.store / "zarr.json").unlink()
    (old.store / "reason/zarr.json").unlink()
    with pytest.raises(ms.InputError, match="damaged"):
        old.run(old.grown(), old.store)


def test_it_is_refined_after_its_model_has_grown(tmp_path):
    old = Old("plasma", tmp_path)
    edge = old.before.isel(wire_radius=[0, 1]).metasweep.refine("plasma_frequency > 8 GHz", model=old.grown())
    np.testing.assert_allclose(edge.plasma_frequency, [8e9], rtol=1e-4)


def test_a_helper_that_has_become_an_input_is_not_taken_for_it(tmp_path):
    spec = {
        "model": "wires.plasma",
        "inputs": {"paint": [1, 2], "a": {"expr": "paint * 1 cm"}, "wire_radius": 1e-4},
    }
    ms.run(spec, tmp_path / "s.zarr", progress=False)
    with pytest.raises(ms.InputError, match="paint was a helper"):
        ms.run(spec | {"model": Old("plasma", tmp_path).grown()}, tmp_path / "s.zarr")


def test_after_a_correction_it_is_read_and_the_refusal_says_why(old, tmp_path, monkeypatch):
    model = dataclasses.replace(old.model, revision=3, corrections={2: "a sign", 3: "a factor of two"})
    for call in (
        lambda: old.run(model, old.store),
        lambda: old.run(model, tmp_path / "new.zarr", reuse=old.store),
        lambda: old.before.metasweep.refine("true", model=model),
    ):
        with pytest.raises(ms.InputError, match=r"revision 1 .*corrected since: a sign; a factor of two"):
            call()
    monkeypatch.chdir(tmp_path)
    for command in (["query"], ["map", "-o", "a.png"], ["export", "-o", "a.csv"], ["report", "-o", "a.html"]):
        assert main([command[0], str(old.store), *command[1:]]) == 0


@pytest.mark.parametrize("model", ms.models().values(), ids=ms.models())
def test_every_revision_says_what_it_corrected(model):
    assert sorted(model.corrections) == list(range(2, model.revision + 1))


def test_an_output_and_a_default_exist_only_with_their_input():
    @ms.model(
        inputs=[ms.Input("most", default=2.0, only_if=("loss",))],
        outputs=[ms.Output("y"), ms.Output("lost", only_if=("loss",))],
    )
    def line(x, loss=None, most=None):
        return x, np.nan if loss is None else min(loss * x, most)

    assert {"lost", "most"}.isdisjoint(ms.evaluate(line, x=[1, 2]).variables)
    assert ms.evaluate(line, x=[1, 2], loss=1.5).lost.values.tolist() == [1.5, 2]
    with pytest.raises(ms.InputError, match="most: it has no effect without loss"):
        ms.evaluate(line, x=1, most=3)
    with pytest.raises(ms.InputError, match="only_if is a tuple of inputs"):
        ms.model(outputs=[ms.Output("y", only_if=("los",))])(lambda x, loss=None: x)
