"""A store never passes off the results of one version of a user's function as those of another."""

import dataclasses
import functools
import sys
import types

import numpy as np
import pytest
import toys

import metasweep as ms
from metasweep.sweeps.spec.find_model import resolve_model


def run(model, out, **options):
    return toys.run({"model": model, "inputs": {"x": [1, 2]}}, out, block_size=2, **options)


def digest(function):
    return resolve_model(ms.model(outputs=["v"])(function)).source


@dataclasses.dataclass
class Settings:
    gain: float


@pytest.mark.parametrize(
    ("held", "read", "change"),
    [
        ({"gain": 2}, lambda held: held["gain"], lambda held: held.update(gain=3)),
        ([2], lambda held: held[0], lambda held: held.insert(0, 3)),
        (Settings(2), lambda held: held.gain, lambda held: setattr(held, "gain", 3)),
        (types.SimpleNamespace(gain=2), lambda held: held.gain, lambda held: setattr(held, "gain", 3)),
    ],
)
def test_a_setting_changed_after_the_definition_is_refused(tmp_path, held, read, change):
    model = ms.model(outputs=["v"])(lambda x: x * read(held))
    run(model, tmp_path / "s.zarr")
    change(held)
    with pytest.raises(ms.InputError, match="has changed"):
        run(model, tmp_path / "s.zarr")


def test_what_the_function_fills_as_it_runs_is_no_change(tmp_path):
    cache, calls, counts, scratch, state = {}, [], {"n": 0}, np.zeros(2), Settings(0)

    def remember(x, memo={}):  # noqa: B006
        cache[x] = memo[x] = scratch[:1] = state.gain = 2 * x

    @ms.model(outputs=["v"])
    def busy(x):
        calls.append(x)
        counts["n"] += 1
        remember(x)
        return cache[x]

    for _ in range(2):
        assert run(busy, tmp_path / "s.zarr", workers=1).v.values.tolist() == [2, 4]
    assert calls == [1, 2]


class Scaler:
    def __init__(self, gain):
        self.gain = gain

    def __call__(self, x):
        return self.gain * x


def through(function):
    return lambda x: function(x)


@pytest.mark.parametrize(
    "make",
    [
        lambda k: functools.partial(lambda gain, x: gain * x, k),
        Scaler,
        lambda k: Scaler(k).__call__,
        lambda k: through(Scaler(k)),
        lambda k: through([np.sin, np.cos][k]),
    ],
)
def test_partials_objects_and_library_functions_count(make):
    assert digest(make(0)) == digest(make(0)) != digest(make(1))


def labelled(*labels):
    return [ms.Output("u"), ms.Output("v", dims=(ms.Dimension("side", labels=labels),))]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"outputs": labelled("left", "right")[::-1]}, "its outputs are u, v, not v, u"),
        ({"outputs": ["u"]}, "its outputs are u, v, not u"),
        ({"outputs": labelled("right", "left")}, "side has other labels"),
        ({"inputs": [ms.Input("x", domain="positive")]}, "other names, types or domains"),
    ],
)
def test_a_changed_declaration_is_refused(tmp_path, change, cause):
    def pair(x):
        return {"u": x, "v": [x, -x]}

    declared = {"outputs": labelled("left", "right")}
    run(ms.model(**declared)(pair), tmp_path / "s.zarr")
    changed = ms.model(**declared | change)(pair)
    with pytest.raises(ms.InputError, match=f"{cause}.*Choose another path, or replace"):
        run(changed, tmp_path / "s.zarr")
    with pytest.raises(ms.InputError, match=f"cannot be reused.*{cause}"):
        run(changed, tmp_path / "new.zarr", reuse=tmp_path / "s.zarr")


def test_an_edited_module_is_run_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    try:
        for gain in (2, 3):
            source = f"import metasweep as ms\n@ms.model(outputs=['v'])\ndef f(x):\n    return {gain} * x\n"
            (tmp_path / "edited.py").write_text(source)
            assert run("edited:f", f"{gain}.zarr").v.values.tolist() == [gain, 2 * gain]
    finally:
        sys.modules.pop("edited", None)
