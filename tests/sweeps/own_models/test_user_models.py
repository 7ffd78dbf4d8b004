import subprocess
import sys
import textwrap

import numpy as np
import pytest
import toys
from reference import labels, quietly

import metasweep as ms
from metasweep.cli.main import main
from metasweep.sweeps.store.health import store_status

MODE = ms.Dimension("mode", 3)


def test_a_scalar_function_with_every_type_of_output(tmp_path):
    @ms.model(
        inputs={"x": "m"},
        outputs=[
            ms.Output("z", dtype=complex),
            ms.Output("n", dtype=int),
            ms.Output("sign", classes=("plus", "minus")),
            ms.Output("roots", "m", dims=(MODE,)),
        ],
    )
    def each(x, *, y, scale=2):
        return {
            "z": complex(x, y),
            "n": int(x),
            "sign": "plus" if x > y else "minus",
            "roots": [scale] * int(y),
        }

    ds = toys.run(toys.spec(each, nx=4, ny=3), tmp_path / "s.zarr")
    point = ds.sel(x=3, y=2).compute()
    assert (point.z, point.n, labels(point.sign)) == (3 + 2j, 3, "plus")
    np.testing.assert_array_equal(point.roots, [2, 2, np.nan])
    assert each(1, y=1)["z"] == 1 + 1j


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_point_that_raises_fails_alone(vectorized):
    @ms.model(outputs={"inverse": "1"}, vectorized=vectorized)
    def touchy(x, y):
        if np.any(x == y):
            raise StopIteration if np.any(x == 2) else ArithmeticError("equal")
        return 1 / (x - y)

    with pytest.warns(ms.PointWarning, match="4 failed.*ArithmeticError: equal"):
        ds = ms.evaluate(touchy, x=range(5), y=range(4))
    np.testing.assert_array_equal(labels(ds.status) == "failed", np.eye(5, 4, dtype=bool))
    np.testing.assert_array_equal(ds.inverse, 1 / (ds.x - ds.y).where(ds.x != ds.y))


def test_failures_are_kept_with_their_inputs_and_only_they_are_retried(tmp_path, log, monkeypatch):
    monkeypatch.setenv("TOY_FAIL", "3")
    with pytest.warns(ms.PointWarning, match="10 failed.*no luck at 3"):
        ds = toys.run(toys.spec(toys.fragile), tmp_path / "s.zarr")
    assert sorted(toys.calls(log)) == [(x, y) for x in range(1, 13) for y in range(1, 11)]
    assert (labels(ds.status) == "failed").sum(axis=1).tolist() == [0, 0, 10, *[0] * 9]
    failures = store_status(tmp_path / "s.zarr")["failures"]
    assert failures[1] == {"inputs": {"x": 3.0, "y": 2.0}, "error": "ValueError: no luck at 3"}

    log.unlink()
    monkeypatch.delenv("TOY_FAIL")
    ds = toys.run(toys.spec(toys.fragile), tmp_path / "s.zarr")
    assert sorted(toys.calls(log)) == [(3, y) for y in range(1, 11)]
    toys.assert_same(ds, ms.evaluate(toys.fragile, x=ds.x.values, y=ds.y.values))
    assert store_status(tmp_path / "s.zarr")["complete"]


@pytest.mark.parametrize("block_size", [None, 50])
def test_a_model_that_fails_everywhere_stops_early(tmp_path, log, monkeypatch, block_size):
    monkeypatch.setenv("TOY_FAIL", "all")
    with pytest.raises(ms.RunError, match=r"failed at all .* no luck"):
        toys.run(toys.spec(toys.fragile, 300, 300), tmp_path / "s.zarr", block_size=block_size, workers=2)
    assert len(toys.calls(log)) < 1000


@pytest.mark.parametrize("block_size", [None, 10])
def test_a_failing_start_does_not_stop_the_run(tmp_path, monkeypatch, block_size):
    monkeypatch.setenv("TOY_FAIL", " ".join(map(str, range(1, 11))))
    with pytest.warns(ms.PointWarning):
        ds = toys.run(toys.spec(toys.fragile), tmp_path / "s.zarr", block_size=block_size)
    assert (labels(ds.status) == "ok").sum() == 20


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    ("outputs", "returned", "cause"),
    [
        ({"v": "1"}, 1j, "came out complex"),
        ({"v": "1"}, None, "must be numbers"),
        ({"v": int}, 1.5, "do not fit"),
        ({"v": ("p", "q")}, "r", "must be one of"),
        ({"v": "1", "w": "1"}, 1.0, "must return v, w"),
        ({"v": "1"}, np.ones(5), "shape"),
        ([ms.Output("v", dims=(MODE,))], np.ones(5), "shape"),
    ],
)
def test_a_result_that_would_be_cut_or_misread_is_refused(vectorized, outputs, returned, cause):
    model = ms.model(outputs=outputs, vectorized=vectorized)(lambda x: returned)
    with pytest.raises(ms.InputError, match=cause):
        ms.evaluate(model, x=[1, 2])


@pytest.mark.parametrize(
    ("declared", "cause"),
    [
        ({"inputs": {"radios": "m"}}, "Did you mean 'radius'"),
        ({"inputs": {"radius": "mm"}}, "Declare 'm', not 'mm'"),
        ({"outputs": {"status": "1"}}, "is taken"),
        ({"outputs": {"Radius": "1"}}, "is taken"),
        ({"outputs": {"a/b": "1"}}, "cannot be a name"),
        ({"outputs": {"v": ("two words",)}}, "single words"),
        ({"outputs": [ms.Output("v", dims=(ms.Dimension("mode"),))]}, "needs labels, a size"),
    ],
)
def test_a_wrong_declaration_is_refused(declared, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.model(**{"outputs": {"v": "1"}, **declared})(lambda radius: radius)


def test_a_vectorised_function_cannot_change_its_inputs():
    @ms.model(outputs=["v"], vectorized=True)
    def meddling(x):
        x *= 2
        return x

    ds = quietly(meddling, x=[1.0, 2.0])
    assert (ds.x.values.tolist(), set(labels(ds.status))) == ([1, 2], {"failed"})


MODULE = """
import metasweep as ms
GAIN = 2.0

def helper(x):
    return x + 1

@ms.model(outputs={"v": "1"})
def gain(x):
    return GAIN * helper(x)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "refused"),
    [
        ("GAIN * helper", "GAIN / helper", True),
        ("x + 1", "x + 2", True),
        ("2.0", "3.0", True),
        ('"1"})', '"1"}, revision=2)', True),
        ('"v": "1"', '"v": "Hz"', True),
        ("def gain(x):", 'def gain(x):  # a remark\n    """And a docstring."""\n', False),
    ],
)
def test_a_changed_function_is_refused_and_a_comment_is_not(tmp_path, capsys, old, new, refused):
    (tmp_path / "s.toml").write_text('model = "my_gain:gain"\n[inputs]\nx = [1, 2]')
    codes = []
    for source in (MODULE, MODULE.replace(old, new) + "\n"):
        (tmp_path / "my_gain.py").write_text(source)
        codes.append(main(["run", str(tmp_path / "s.toml"), "--out", str(tmp_path / "s.zarr")]))
        del sys.modules["my_gain"]
    assert codes == [0, 2 if refused else 0]
    assert ("holds a different sweep" in capsys.readouterr().err) == refused
    assert ms.open(tmp_path / "s.zarr").v.values.tolist() == [4, 6]
    assert "my_gain" not in sys.modules


@pytest.mark.slow
def test_a_script_without_a_main_guard_or_a_source_file_opens_no_port(tmp_path):
    script = """
        import sys
        import metasweep as ms
        used = []
        sys.addaudithook(lambda event, args: event in ("socket.bind", "socket.connect") and used.append(args))
        square = ms.model(outputs=["v"])(lambda x: x * x)
        for _ in range(2):
            ds = ms.run({"model": square, "inputs": {"x": [1, 2, 3]}}, "s.zarr", block_size=1)
        print(ds.v.values.tolist(), used)
    """
    done = subprocess.run(
        [sys.executable, "-"], input=textwrap.dedent(script), cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "[1.0, 4.0, 9.0] []\n", done.stderr


def test_failures_land_on_their_points_beside_an_axis_that_feeds_no_input(tmp_path):
    pole = ms.model(outputs=["v"])(lambda x: 1 / (x - 2))
    spec = {"model": pole, "where": "x > least", "inputs": {"x": [1, 2, 3], "least": [0, -1]}}
    with pytest.warns(ms.PointWarning, match="2 failed"):
        ds = toys.run(spec, tmp_path / "s.zarr", block_size=6)
    assert labels(ds.status).tolist() == [["ok", "ok"], ["failed", "failed"], ["ok", "ok"]]
    np.testing.assert_array_equal(ds.v, [[-1, -1], [np.nan, np.nan], [1, 1]])


def test_a_dataset_never_holds_the_functions_own_buffer():
    buffer = np.empty(2)
    doubling = ms.model(outputs=["v", "w"], vectorized=True)(
        lambda x: (np.multiply(x, 2, out=buffer), buffer)
    )
    first = ms.evaluate(doubling, x=[1, 2])
    ms.evaluate(doubling, x=[5, 6])
    assert first.v.values.tolist() == first.w.values.tolist() == [2, 4]
