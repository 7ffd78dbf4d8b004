"""An input that is lists and tables: how it is typed, what is said of a mistake, and how a store keeps it."""

import json

import numpy as np
import pytest
import xarray as xr
from pattern_designs import MODEL, sheet, solve
from reference import labels

import metasweep as ms
from metasweep.physics.pattern import layout
from metasweep.sweeps.spec.load import load_spec

BOARD = {"eps": 4.4, "thickness": "0.8 mm"}
FREQUENCY = {"start": "2 GHz", "stop": "14 GHz", "num": 25}


def loop(**keys):
    return {"shapes": [{"shape": "square_loop", "size": "side", "width": "0.5 mm", **keys}]}


def spec(stack=None, **inputs):
    inputs = {"frequency": FREQUENCY, "a": "10 mm", "side": ["7 mm", "8 mm"], **inputs}
    given = {name: value for name, value in inputs.items() if value is not None}
    return {"model": MODEL, "inputs": given | {"stack": stack or [loop(), BOARD]}}


def run(document, path, **options):
    return ms.run(document, path, progress=False, **options).load()


@pytest.fixture
def solved(monkeypatch):
    """The designs that the kernel has solved."""
    designs, sound = [], layout.Board
    monkeypatch.setattr(layout, "Board", lambda *args: designs.append(args[0]) or sound(*args))
    return designs


@pytest.mark.parametrize(
    "typed",
    [
        {"size": 0.008, "width": 0.0005},
        {"size": "8 mm", "width": "500 um", "cut": False, "copies": 1, "rotate": "0 deg"},
        {"SIZE": "0,8 cm", "Width": "1 mm / 2", "size": None, "width": None},
        {"size": "0.8 * a", "width": {"expr": "h / 2"}},
        {"size": "A - 2 * h", "width": "h/2", "shape": "Square_Loop"},
    ],
)
def test_a_number_is_bare_a_quantity_or_an_expression(typed):
    shape = {key: value for key, value in (loop()["shapes"][0] | typed).items() if value is not None}
    helper = {"h": "1 mm"} if "h" in str(shape.get("width")) else {}
    space = load_spec(spec([{"shapes": [shape]}], side=None, **helper)).space
    ((found,),) = (entry["shapes"] for entry in space.kernel_inputs(space.values())["stack"].item())
    assert found == {"shape": "square_loop", "size": pytest.approx(0.008), "width": pytest.approx(0.0005)}


def test_every_kind_of_axis_reaches_the_stack(tmp_path):
    expected = [solve([loop(size=side), BOARD], frequency=8e9).s21.item() for side in (0.007, 0.008)]
    sides = xr.DataArray([0.007, 0.008], dims="n")
    (tmp_path / "t.csv").write_text("side [mm]\n7\n8\n")
    derived = spec(frequency=8e9, side={"expr": "fill * a"}, fill=[0.7, 0.8])
    table = spec(frequency=8e9, side=None) | {"table": {"path": tmp_path / "t.csv"}}
    for ds in (
        solve([loop(), BOARD], frequency=8e9, side=sides),
        solve([loop(size="fill * a"), BOARD], frequency=8e9, fill=[0.7, 0.8]),
        ms.lazy(derived),
        ms.lazy(table),
    ):
        np.testing.assert_allclose(ds.s21, expected, atol=1e-7)
    assert solve([loop(), BOARD], frequency=8e9, side=sides).side.units == "m"


def test_a_layer_may_follow_the_frequency():
    frequency = np.linspace(2e9, 9e9, 8)
    ds = solve([sheet("cross"), BOARD | {"eps": "4 + frequency / 10 GHz"}], frequency=frequency)
    assert ds.s21[-1] == pytest.approx(
        solve([sheet("cross"), BOARD | {"eps": 4.9}], frequency=9e9).s21.item()
    )


def load(**keys):
    patch = sheet("rectangle", size="side")
    return [
        patch | {"loads": [{"start": ["side / 2", 0], "end": ["a - side / 2", 0], "width": "1 mm"} | keys]}
    ]


BOW_TIE = [[0, 0], ["2 mm", "2 mm"], ["2 mm", 0], [0, "2 mm"]]
COMB = {"shape": "meander", "height": "side", "width": "20 um", "periods": 60}
MISTAKES = [
    ([loop(size="sidee")], r"stack: entry 1: shape 1: size: 'sidee' is no input.*Did you mean 'side'"),
    ([loop(width="frequency")], r"shape 1: width: 'frequency' is a frequency, but a length is needed"),
    ([loop(width="0.5 GHz")], r"shape 1: width: '0.5 GHz' is a frequency, but a length is needed"),
    ([loop(width="0.5 mn")], r"shape 1: width: .*'(0.5 )?mn'"),
    ([loop(width="side /")], r"entry 1: shape 1: width: "),
    ([loop(width="-1 mm")], r"width: -1 mm is impossible"),
    (
        [loop(width="side - a")],
        r"none of the 2 designs .*side = \d mm.*width: 'side - a': -\d mm is impossible",
    ),
    ([loop(width=["1 mm", "2 mm"])], r"width: give one value here. To sweep or optimize it, name it"),
    ([loop(width={"min": 1, "max": 2})], r"width: give one value here"),
    ([loop(widht="1 mm")], r"shape 1: 'widht' is not a key of a square_loop. Did you mean 'width'"),
    ([loop(width=None)], r"shape 1: the key 'width' is missing"),
    ([loop(shape="squareloop")], r"shape 1: shape: .*Did you mean 'square_loop'"),
    ([loop(cut="yes")], r"cut: it must be true or false"),
    ([loop(copies=2.5)], r"copies: it must be a whole number"),
    ([loop(center="1 mm")], r"center: give two values"),
    ([loop(width="5 mm")], r"shape 1: width: it must be less than half of size"),
    ([loop(center=[100, 0])], r"shape 1: it reaches .* A bare number is in metres"),
    ([loop() | BOARD], r"entry 1: 'shapes' is a key of a sheet, and this is a layer"),
    ([loop(), {"eps": 2}], r"entry 2: the key 'thickness' is missing"),
    ([loop(), BOARD | {"tan_delta": 0.1}], r"entry 2: 'tan_delta' is not a key of a layer.*loss_tangent"),
    ([loop(), BOARD | {"azimuth": 1}], r"entry 2: 'azimuth' is not a key.*If it is an input, move it above"),
    ([loop(), {"ground": True}], r"entry 2: ground: a sheet lies on it. Put a layer between"),
    ([loop(), BOARD, {"ground": True}, BOARD], r"entry 3: ground: .*Make it the last entry"),
    ([loop(), loop()], r"entry 2: it lies on the sheet before it"),
    ([loop() | {"conductivity": "58 MS/m"}], r"entry 1: conductivity: it needs metal_thickness"),
    (loop(), r"stack: it must be a list.*double brackets"),
    (
        [loop(), BOARD, sheet("polygon", points=BOW_TIE, holes=[])],
        r"entry 3: shape 1: points: .*crosses itself at \[1 mm, 1 mm\]",
    ),
    ([loop(), BOARD, sheet("strips", rotate="10 deg")], r"rotate: an endless shape must run along a row"),
    (load(), r"entry 1: load 1: it needs a resistance"),
    (
        load(resistance=50, start=["2 mm", 0]),
        r"entry 1: load 1: start: \[2 mm, 0 mm\] is on no edge.*near \[[34]",
    ),
    ([{"shapes": [COMB]}], r"entry 1: .*(unknowns|corners)"),
]


@pytest.mark.parametrize(("stack", "message"), MISTAKES, ids=range(len(MISTAKES)))
def test_a_mistake_is_told_with_its_entry_its_key_and_its_mend(stack, message):
    with pytest.raises(ms.InputError, match=message):
        load_spec(spec(stack))
    with pytest.raises(ms.InputError, match=message):
        solve(stack, frequency=5e9, side=["7 mm", "8 mm"])


def test_a_mesh_that_is_too_large_is_refused_with_what_to_change():
    with pytest.raises(ms.InputError, match=r"unknowns.*5,000.*lower refinement \(now 8;"):
        load_spec(spec(refinement=8))


def test_a_bare_number_that_has_lost_its_unit_is_warned_of(caplog):
    load_spec(spec([loop(rotate=45), BOARD | {"thickness": 1.6}]))
    assert "entry 2: thickness = 1.6 has no unit, so it is read as 1.6 m. If 1.6 mm is meant" in caplog.text
    assert "shape 1: rotate = 45 is in radians" in caplog.text


def test_an_impossible_corner_costs_only_itself():
    ds = solve([loop(width="w"), BOARD], frequency=8e9, side=["1 mm", "8 mm"], w=["-1 mm", "0.5 mm"])
    assert labels(ds.reason).tolist() == [["bad_stack", "impossible_shape"], ["bad_stack", "none"]]
    assert ds.s21[1, 1] == solve([loop(), BOARD], frequency=8e9, side="8 mm").s21


def test_a_point_does_not_depend_on_its_block(tmp_path, solved):
    waves = {
        "incidence_angle": [0, 0.5],
        "polarization": ["te", "tm"],
        "frequency": FREQUENCY | {"stop": "18 GHz", "num": 12},
    }
    document = spec(**waves)
    whole = run(document, tmp_path / "whole.zarr")
    assert len(solved) == 2  # all waves of a design share its work
    cut = run(document, tmp_path / "cut.zarr", block_size=14)
    part = run(document | {"where": "frequency < 9 GHz"}, tmp_path / "part.zarr")
    for other in (cut, ms.lazy(document, 30), ms.evaluate(MODEL, **document["inputs"])):
        np.testing.assert_array_equal(other.s21.transpose(*whole.s21.dims), whole.s21)
    np.testing.assert_array_equal(part.s21, whole.s21.where(whole.frequency < 9e9))


def test_a_point_of_a_very_long_sweep_does_not_depend_on_its_block():
    ds = ms.lazy(spec(side="8 mm", frequency=FREQUENCY | {"num": 20_001}), block_size=5000)
    other = ms.lazy(spec(side="8 mm", frequency=FREQUENCY | {"num": 20_001}), block_size=1500)
    some = slice(9001, 9005)
    np.testing.assert_array_equal(ds.s21[some], other.s21[some])
    alone = solve([loop(), BOARD], side="8 mm", frequency=[*ds.frequency[some].values, 14e9])
    np.testing.assert_allclose(ds.s21[some], alone.s21[:-1], atol=1e-4)


@pytest.mark.parametrize(
    ("stack", "change"),
    [
        ([loop(width="0.6 mm"), BOARD], "stack: entry 1: shape 1: width was 0.5 mm and is now 0.6 mm"),
        ([loop(size="side * 1.1"), BOARD], r"shape 1: size was 'side' and is now 'side \* 1.1'"),
        ([loop(cut=True) | {"fill": True}, BOARD], "shape 1: cut was not given and is now true"),
        (
            [loop(), BOARD, {"ground": True}],
            "different sweep: stack: entry 3 was not given and is now a ground\\.",
        ),
    ],
)
def test_a_store_is_resumed_only_with_its_own_stack(tmp_path, stack, change):
    run(spec(), tmp_path / "s.zarr")
    with pytest.raises(ms.InputError, match=change):
        run(spec(stack), tmp_path / "s.zarr")
    same = [
        loop(width="500 um", size="(side)", cut=False),
        {"thickness": 0.0008, "eps": 4.4, "loss_tangent": 0},
    ]
    ds = run(spec(same), tmp_path / "s.zarr")
    assert json.loads(ds.attrs["stack"]) == [loop(width=0.0005), {"thickness": 0.0008, "eps": 4.4}]


def test_reuse_copies_the_designs_that_are_the_same(tmp_path, solved):
    old = run(spec(), tmp_path / "old.zarr")
    solved.clear()
    more = spec([loop(width="w"), BOARD], side=["8 mm", "9 mm"], w=["0.5 mm", "0.6 mm"])
    new = run(more, tmp_path / "new.zarr", reuse=tmp_path / "old.zarr")
    assert len(solved) == 3
    np.testing.assert_array_equal(new.s21[:, 0, 0], old.s21[:, 1])
    other = run(spec([loop(), BOARD | {"eps": 3}]), tmp_path / "other.zarr", reuse=tmp_path / "old.zarr")
    assert len(solved) == 5 and abs(other.s21 - old.s21).max() > 0.1


def test_worker_processes_give_the_same(tmp_path):
    ds = run(spec(), tmp_path / "s.zarr", cluster="local", workers=2)
    np.testing.assert_allclose(ds.s21, ms.evaluate(MODEL, **spec()["inputs"]).s21, atol=1e-12)


def test_a_design_that_is_optimized_is_saved_with_its_stack(tmp_path):
    free = spec(frequency="8 GHz", side={"min": "6 mm", "max": "9.5 mm"})
    best = ms.optimize(free, minimize="abs(s21)", evaluations=60, out=tmp_path / "best.toml", progress=False)
    assert abs(best.s21) < 0.01
    assert run(tmp_path / "best.toml", tmp_path / "s.zarr").s21 == best.s21
    assert 'size = "side"' in (tmp_path / "best.toml").read_text()


def test_a_boundary_is_refined_along_a_dimension_of_the_stack():
    ds = solve([loop(), BOARD], frequency=8e9, side=np.linspace(6e-3, 7.5e-3, 4))
    edge = ds.metasweep.refine("insertion_loss > 10", along="side")
    assert solve([loop(), BOARD], frequency=8e9, side=edge.side.item()).insertion_loss == pytest.approx(
        10, abs=0.1
    )
