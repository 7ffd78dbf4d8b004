import numpy as np
import pytest
import toys

import metasweep as ms

GRID = {(x, y) for x in range(1, 13) for y in range(1, 11)}


@pytest.fixture
def old(tmp_path):
    toys.run(toys.spec(), tmp_path / "old.zarr", block_size=25)
    return tmp_path / "old.zarr"


def computed(spec, old, log, **options):
    """The points that a run with reuse computes. Its values must be those of a fresh run."""
    log.unlink(missing_ok=True)
    ds = toys.run(spec, old.with_name("new.zarr"), reuse=old, **options).compute()
    points = toys.calls(log)
    new_process = toys.run(spec, old.with_name("fresh.zarr")).compute()
    for name in ds.data_vars:
        np.testing.assert_allclose(ds[name], new_process[name], rtol=0, atol=1e-10)
    return sorted(points)


def test_extending_100_values_to_150_computes_exactly_the_50_new_ones(tmp_path, log):
    toys.run(toys.spec(toys.fragile, x={"start": 0.01, "stop": 1, "num": 100}, y=1), tmp_path / "old.zarr")
    longer = toys.spec(toys.fragile, x={"start": 0.01, "stop": 1.5, "num": 150}, y=1)
    points = computed(longer, tmp_path / "old.zarr", log)
    np.testing.assert_allclose([x for x, _ in points], np.linspace(1.01, 1.5, 50))


def test_a_finer_reversed_and_transposed_grid(old, log):
    inputs = {"y": [10, 3, 11], "x": {"start": 12, "stop": 1, "num": 23}}
    wanted = {(x / 2, y) for x in range(2, 25) for y in (10, 3, 11)}
    assert computed({"model": toys.ripple, "inputs": inputs}, old, log, block_size=9) == sorted(wanted - GRID)


def test_a_fixed_input_turned_into_an_axis(old, log):
    assert computed(toys.spec(kind=["double", "plain"]), old, log) == sorted(GRID)


def test_an_axis_turned_into_a_fixed_or_derived_input(old, log):
    spec = toys.spec(u=[0.1, 0.3, 0.35], x={"expr": "u * 10 m"}, y=4)
    assert computed(spec, old, log) == [(3.5, 4)]


def test_the_same_axes_with_another_meaning_are_not_reused(tmp_path, log, caplog):
    def spec(formula):
        return toys.spec(u=[1, 2], x={"expr": formula}, ny=2)

    toys.run(spec("u * y * 1 m"), tmp_path / "old.zarr")
    assert len(computed(spec("u * y * 1.000000001 m"), tmp_path / "old.zarr", log)) == 4
    assert "no point of this sweep" in caplog.text


def test_a_longer_sample_reuses_the_shorter(tmp_path, log):
    def spec(num):
        return {**toys.spec(x={"min": 1, "max": 2}, y={"min": 1, "max": 2}), "sample": {"num": num}}

    toys.run(spec(32), tmp_path / "old.zarr")
    assert len(computed(spec(50), tmp_path / "old.zarr", log)) == 18


def test_only_sound_results_are_copied(tmp_path, log, monkeypatch):
    monkeypatch.setenv("TOY_FAIL", "1")
    with pytest.warns(ms.PointWarning):
        toys.run({**toys.spec(toys.fragile), "where": "x != 2"}, tmp_path / "old.zarr", block_size=10)
    monkeypatch.delenv("TOY_FAIL")
    (tmp_path / "old.zarr/status/c/2/0").unlink()
    (tmp_path / "old.zarr/total/c/3/0").write_bytes(b"")
    points = computed({**toys.spec(toys.fragile), "where": "y != 5"}, tmp_path / "old.zarr", log)
    assert points == sorted((x, y) for x, y in GRID if x <= 4 and y != 5)


def test_another_model_or_the_store_itself_is_refused(old, tmp_path):
    with pytest.raises(ms.InputError, match="cannot be reused: its model is ripple"):
        toys.run(toys.spec(toys.fragile), tmp_path / "new.zarr", reuse=old)
    with pytest.raises(ms.InputError, match="into itself"):
        toys.run(toys.spec(nx=20), old, reuse=old, overwrite=True)
    with pytest.raises(ms.InputError, match="no store at"):
        toys.run(toys.spec(), tmp_path / "new.zarr", reuse=tmp_path / "nowhere")
    assert not (tmp_path / "new.zarr").exists()


def test_options_that_are_not_stored_at_one_width_are_found(tmp_path, monkeypatch):
    monkeypatch.setattr("metasweep.sweeps.space.space._FEW_SIGNS", 0)  # as in a long table
    kinds = [*"abcdefgh", "long" * 20]
    model = ms.model(inputs={"kind": kinds}, outputs=["y"])(lambda kind, x: len(kind) * x)
    toys.run({"model": model, "inputs": {"kind": kinds, "x": 1}}, tmp_path / "old.zarr")
    spec = {"model": model, "inputs": {"kind": kinds[::-1], "x": [1, 2]}}
    ds = toys.run(spec, tmp_path / "new.zarr", reuse=tmp_path / "old.zarr")
    assert ds.y.values.tolist() == [[len(kind), 2 * len(kind)] for kind in kinds[::-1]]
