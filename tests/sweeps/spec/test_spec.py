import codecs
import re
import tracemalloc

import numpy as np
import pytest
import toys

import metasweep as ms
from metasweep.cli.main import main
from metasweep.sweeps.spec.load import load_spec
from metasweep.sweeps.store.create import space_fingerprint

GOOD = """\
model = "waveguide.passband"
title = "Gr\u00f6\u00dfe"
where = "b >= 5 mm"

[inputs]
loading = ["magnetic_transverse", "electric_transverse"]
scatterer = "lorentz"
a = "8 mm"
ratio = { start = 0.5, stop = 2, num = 4 }
b = { expr = "ratio * a" }
c = { start = "8000 \u00b5m", stop = "9 mm", step = "0.5 mm" }
f0 = "6 GHz"
strength = "100 mm\u00b3"
"""


def space(tmp_path, content):
    path = tmp_path / "sweep.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_spec(path).space


def test_axes_multiply_in_the_order_written(tmp_path):
    found = space(tmp_path, GOOD)
    assert list(found.sizes.items()) == [("loading", 2), ("ratio", 4), ("c", 3)]
    values = found.values()
    np.testing.assert_allclose(values["b"].ravel(), [0.004, 0.008, 0.012, 0.016])
    np.testing.assert_allclose(values["c"].ravel(), [0.008, 0.0085, 0.009])
    assert (values["strength"], values["eps_host"]) == (1e-7, 1.0)


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + GOOD.encode(),
        *(GOOD.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        GOOD.replace("\n", "\r\n"),
        GOOD.replace("\n", "\r"),
        GOOD.replace(" = ", "\u00a0=\t"),
        GOOD.replace("0.5 mm", "0,5mm").replace("6 GHz", "6000 mhz"),
        GOOD.replace("magnetic_transverse", "Magnetic-Transverse").replace("waveguide", "WaveGuide"),
        re.sub(r"\b(model|inputs|start|num|expr|f0|loading)\b", lambda word: word[0].upper(), GOOD),
    ],
    ids=range(12),
)
def test_a_spec_saved_another_way_is_the_same_sweep(tmp_path, content):
    assert space_fingerprint(space(tmp_path, content)) == space_fingerprint(space(tmp_path, GOOD))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"8 mm"', "8 mm", "line 8.*Put a quantity in quotes"),
        ('"8 mm"', "\u201c8 mm\u201d", "curly quotes"),
        ('"lorentz"', "lorentz", "Put text in quotes"),
        ("start = 0.5", "start = 0,5", "decimal point"),
        ("passband", "pasband", "model: .*Did you mean 'waveguide.passband'"),
        ('model = "waveguide.passband"', "", "'model' is missing"),
        ("[inputs]", "[input]", "Did you mean 'inputs'"),
        ("[inputs]", "", r"Inputs go under \[inputs\]"),
        ("f0 =", 'where = "a > 0"\nf0 =', "Move it to the top"),
        ("strength =", "strenght =", "'strenght' is not an input.*Did you mean 'strength'"),
        ('f0 = "6 GHz"', "", r"also needs f0 \(.*in Hz"),
        ('f0 = "6 GHz"', 'f0 = "6 GHz"\nring_gap = "1 mm"', "ring_gap: it belongs to scatterer = srr"),
        ('"8 mm"', '"8 GHz"', "a: '8 GHz' is a frequency, but a length is needed"),
        ('"8 mm"', '"-8 mm"', "a: -8 mm is impossible: a length must be greater than zero"),
        ('"8 mm"', "0", "a: 0 m is impossible"),
        ('"8 mm"', '{ expr = "1 mm - 2 mm" }', "a: -1 mm is impossible"),
        ('"8 mm"', "nan", "a: it must be a finite number"),
        ('"8 mm"', "true", "a: True is not a number"),
        ('"8 mm"', '"1,000 mm"', "a: the comma"),
        ('"8 mm"', "[]", "a: a list needs from 1"),
        ('"8 mm"', '["8 mm", 0.008]', "a: the value .* comes twice"),
        ('"8 mm"', "[[1, 2], [3, 4]]", "a: .*flat list"),
        ('"8 mm"', '{ expr = "b" }', "circle"),
        ('"8000 \u00b5m"', '"-1 mm"', "c: start: -1 mm is impossible"),
        ("num = 4", "num = 0", "ratio: num: it must be at least 1"),
        ("num = 4", "num = 4.5", "ratio: num: it must be a whole number"),
        ("num = 4", "nums = 4", "ratio: 'nums' is not a key here. Did you mean 'num'"),
        (", num = 4", "", "ratio: a range needs either num or step"),
        ("stop = 2", "stop = 0.5", "ratio: the range is empty"),
        ('"0.5 mm"', '"-0.5 mm"', "c: the range is empty"),
        ('"0.5 mm"', "0.5", "c: the step is longer than the range"),
        ("start = 0.5", "log = true, start = 0", "ratio: a log range cannot reach"),
        ("start = 0.5, stop = 2, num = 4", "min = 1, max = 2", r"ratio: min and max need a \[sample\]"),
        ("ratio * a", "ratio / a", "b: .* but a length is needed"),
        ("ratio * a", "ratio * aa", "b: 'aa' is not defined"),
        ("b >= 5 mm", "b", "where: 'b' is not a condition"),
        ("b >= 5 mm", "bandwidth > 0.1", "where: 'bandwidth' is an output"),
        ('"electric_transverse"', '"electric_transvers"', "loading: .*Did you mean 'electric_transverse'"),
        ('"lorentz"', '["lorentz", "srr"]', "scatterer: it cannot be swept"),
        ("ratio", "cutoff", "the name 'cutoff' is taken"),
        ("num = 4", "num = 100_000_000_000", "ratio: num: it is past the limit"),
        ('"0.5 mm"', '"1e-9 nm"', "c: the step gives more than the limit"),
    ],
)
def test_bad_input_gets_one_message_and_makes_no_store(tmp_path, capsys, old, new, message):
    assert old in GOOD
    (tmp_path / "bad.toml").write_text(GOOD.replace(old, new), encoding="utf-8")
    assert main(["run", str(tmp_path / "bad.toml"), "--out", str(tmp_path / "s.zarr")]) == 2
    out, err = capsys.readouterr()
    assert re.search(f"bad.toml: .*{message}", err), err
    assert (out, err.count("\n")) == ("", 1)
    assert not (tmp_path / "s.zarr").exists()


def test_a_missing_file_a_folder_and_a_binary_file(tmp_path):
    (tmp_path / "sweep.toml").write_bytes(bytes(range(256)))
    for name, cause in (
        ("swep.toml", "Did you mean 'sweep.toml'"),
        ("", "cannot be read"),
        ("sweep.toml", "not text"),
    ):
        with pytest.raises(ms.InputError, match=cause):
            load_spec(tmp_path / name)


def test_too_many_points_are_refused_before_allocating():
    axis = {"start": 1, "stop": 2, "num": 10_000_000}
    tracemalloc.start()
    with pytest.raises(ms.InputError, match=r"more than the limit of 1e\+12 points"):
        load_spec(toys.spec(x=axis, y=axis))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000_000


def test_a_huge_sweep_is_planned_in_little_memory(tmp_path, capsys):
    (tmp_path / "huge.toml").write_text(
        'model = "toys:ripple"\n[inputs]\nx = { expr = "u * v * 1 m" }\n'
        "y = { start = 0, stop = 1, num = 10_000 }\n"
        "u = { start = 1, stop = 2, num = 10_000 }\nv = { start = 1, stop = 2, num = 10_000 }"
    )
    tracemalloc.start()
    assert main(["plan", str(tmp_path / "huge.toml"), "--out", str(tmp_path)]) == 0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    out, err = capsys.readouterr()
    assert "1,000,000,000,000" in out
    assert "= u * v * 1 m  (1 m to 4 m)" in out
    assert "the disk may be too small" in err
    assert peak < 300_000_000


def test_ranges_keep_their_ends_and_hit_zero():
    def axis(**given):
        return load_spec(toys.spec(y=given)).space.variables["y"].values.tolist()

    assert axis(start=0, stop=0.3, step=0.1)[-1] == 0.3
    assert axis(start=0, stop=1, step=0.4) == [0, 0.4, 0.8]
    assert axis(start=3, stop=1, step=-1) == [3, 2, 1]
    assert axis(start=1, stop=100, num=3, log=True) == pytest.approx([1, 10, 100])
    assert axis(start=-0.1, stop=0.7, num=9)[1] == 0.0


@pytest.mark.parametrize("method", ["sobol", "latin", "random"])
def test_a_sample_is_seeded_within_bounds_and_multiplies_with_axes(tmp_path, method):
    def sampled(seed):
        inputs = {"x": {"min": "1 mm", "max": "1 m", "log": True}, "y": {"min": 0, "max": 1}}
        sample = {"method": method, "num": 64, "seed": seed}
        return {"model": toys.ripple, "inputs": {**inputs, "kind": ["plain", "double"]}, "sample": sample}

    ds = toys.run(sampled(3), tmp_path / "s.zarr")
    assert dict(ds.status.sizes) == {"sample": 64, "kind": 2}
    np.testing.assert_allclose(ds.wave.sel(kind="double"), 2 * np.sin(ds.x + 10 * ds.y))
    assert 1e-3 <= ds.x.min() < 1e-2 < 0.1 < ds.x.max() <= 1
    if method != "random":  # one draw in each of 64 strata
        assert sorted(np.floor(ds.y.values * 64)) == list(range(64))
    assert np.array_equal(load_spec(sampled(3)).space.variables["y"].values, ds.y)
    assert not np.array_equal(load_spec(sampled(4)).space.variables["y"].values, ds.y)


@pytest.mark.parametrize("name", ms.models())
def test_every_model_has_help_and_a_starter_spec_that_loads(tmp_path, capsys, name):
    assert main(["models", name]) == 0
    assert all(item.name in capsys.readouterr().out for item in ms.models()[name].inputs[:1])
    assert main(["init", name]) == 0
    assert space(tmp_path, capsys.readouterr().out).size > 1
