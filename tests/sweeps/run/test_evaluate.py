import _thread
import hashlib
import signal
import threading
import time

import numpy as np
import pint
import pytest
import toys
import xarray as xr
from reference import labels, quietly

import metasweep as ms
from metasweep.cluster import threads
from metasweep.physics.record import Limit, Model

RING = {"scatterer": "srr", "strip_width": "0.5 mm", "ring_gap": "0.2 mm"}


def test_sequences_become_dimensions_and_fixed_inputs_scalar_coordinates():
    ds = ms.evaluate(toys.ripple, y=[1, 2, 3], x=["1 mm", 0.002], kind="Double")
    assert ds.powers.dims == ("y", "x", "power")
    assert (ds.kind.item(), ds.x.units, ds.wave.units) == ("double", "m", "Hz")
    np.testing.assert_allclose(ds.wave, 2 * np.sin(10 * ds.y + ds.x))


def test_data_arrays_zip_broadcast_and_keep_their_coordinates():
    x = xr.DataArray([1.0, 2.0], coords={"case": ["p", "q"]}, attrs={"units": "mm"})
    y = xr.DataArray([[1.0, 2], [3, 4], [5, 6]], dims=("other", "case"))
    ds = ms.evaluate(toys.ripple, x=x, y=y, kind=xr.DataArray(["plain", "double"], dims="case"))
    assert ds.wave.dims == ("case", "other")
    assert ds.wave.sel(case="q")[2] == pytest.approx(2 * np.sin(0.002 + 60))


def test_pint_quantities_are_converted():
    units = pint.UnitRegistry()
    assert ms.evaluate(toys.ripple, x=8 * units.mm, y=1).x == pytest.approx(0.008)
    np.testing.assert_allclose(ms.evaluate(toys.ripple, x=[1, 2] * units.inch, y=1).x, [0.0254, 0.0508])
    with pytest.raises(ms.InputError, match="a frequency"):
        ms.evaluate(toys.ripple, x=8 * units.GHz, y=1)


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        ({"x": 1}, "also needs y"),
        ({"x": 1, "y": 1, "knd": "plain"}, "Did you mean 'kind'"),
        ({"x": 1, "X": 1, "y": 1}, "same name"),
        ({"x": [], "y": 1}, "x: it is empty"),
        ({"x": np.ones((2, 2)), "y": 1}, "DataArray"),
        ({"x": 1j, "y": 1}, "x: it must be real"),
        ({"x": object(), "y": 1}, "x: .* is not a number"),
        ({"x": xr.DataArray([1, 2], dims="d"), "y": xr.DataArray([1], dims="d")}, "has 1 values, but 2"),
        ({"x": xr.DataArray([1], coords={"d": [0]}), "y": xr.DataArray([1], coords={"d": [1]})}, "Align"),
        ({"x": xr.DataArray([1, 2], dims="y"), "y": 1}, "Rename"),
        ({"x": np.arange(1e5), "y": np.arange(1e5)}, "too many to hold in memory"),
    ],
)
def test_malformed_input_raises(inputs, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.evaluate(toys.ripple, **inputs)


def test_an_impossible_point_gets_its_status_and_one_warning():
    with pytest.warns(ms.PointWarning, match="2 invalid: ring_radius is not greater than zero") as caught:
        ds = ms.evaluate("scatterer", ring_radius=[0, np.nan, 2e-3], **RING)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert labels(ds.status).tolist() == ["invalid", "invalid", "ok"]
    assert labels(ds.reason).tolist() == ["bad_ring_radius", "bad_ring_radius", "none"]
    assert np.isnan(ds.f0[:2]).all()
    assert ds.f0[2] == ms.evaluate("scatterer", ring_radius=2e-3, **RING).f0


def test_a_grid_in_any_order_equals_its_points_one_by_one():
    axes = {
        "ring_radius": [0.0, 1.5e-3, 2.5e-3, 4e-3],
        "q": [0.0, 100.0, 300.0],
        "loading": ["magnetic_transverse", "electric_transverse", "magnetic_longitudinal"],
        "c": [5e-3, 9e-3],
    }
    fixed = {**RING, "a": "8 mm", "b": "8 mm"}
    grid = quietly("waveguide.bands", **axes, **fixed)
    assert {"ok", "invalid", "outside_validity"} <= set(labels(grid.status).ravel())
    turned = quietly("waveguide.bands", **dict(reversed(axes.items())), **fixed)
    xr.testing.assert_allclose(turned.transpose(*axes), grid, rtol=1e-13)
    for index in np.ndindex(grid.status.shape):
        point = grid.isel(dict(zip(axes, index, strict=True)))
        alone = quietly("waveguide.bands", **{name: point[name].item() for name in axes}, **fixed)
        xr.testing.assert_allclose(alone, point, rtol=1e-13)


def test_a_range_is_an_axis_as_in_a_spec():
    ds = ms.evaluate(
        "wires.plasma",
        a={"start": "8 mm", "stop": "10 mm", "step": "1 mm"},
        wire_radius={"start": "1 um", "stop": "100 um", "num": 3, "log": True},
    )
    assert ds.kp.dims == ("a", "wire_radius")
    np.testing.assert_allclose([ds.a, ds.wire_radius], [[8e-3, 9e-3, 1e-2], [1e-6, 1e-5, 1e-4]])
    assert ds.wire_radius.attrs["scale"] == "log"


class Dear:
    """A built-in model of 2 ms a point, which is impossible below ``least``. It notes its calls."""

    def __init__(self, least=0.0):
        self.calls, self.then = [], lambda: None
        limit = Limit("small", ms.Status.INVALID, "it is small", lambda x: x < least)
        self.model = Model(f"dear.{id(self)}", "", (ms.Input("x"),), (ms.Output("y"),), self.kernel, (limit,))

    def kernel(self, x):
        self.calls.append((threading.get_ident(), x.size))
        self.then()
        end = time.thread_time() + 0.002 * x.size
        while time.thread_time() < end:
            hashlib.sha256(bytes(2**16))  # work without the GIL, as a kernel's
        return {"y": 2 * x}


@pytest.mark.parametrize("least", [0, 1800])
def test_dear_points_go_to_all_cores_in_short_calls(monkeypatch, least):
    monkeypatch.setattr(threads, "cpu_count", lambda: 2)
    dear, x = Dear(least), np.arange(least + 200.0)
    for _ in range(2):  # the second time, their cost is known
        dear.calls.clear()
        np.testing.assert_array_equal(quietly(dear.model, x=x).y, np.where(x < least, np.nan, 2 * x))
        assert max(size for _, size in dear.calls) <= 80
    assert len({thread for thread, _ in dear.calls}) == 2
    assert sum(size for _, size in dear.calls) == 200


def test_an_interrupt_does_not_wait_for_all_the_dear_points():
    dear = Dear()

    def interrupt():
        if threading.current_thread() is not threading.main_thread() and once.acquire(blocking=False):
            _thread.interrupt_main()

    dear.then, once = interrupt, threading.Lock()
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            ms.evaluate(dear.model, x=np.arange(30_000.0))
    finally:
        signal.signal(signal.SIGINT, before)
    assert sum(size for _, size in dear.calls) < 15_000


def test_one_point_or_a_cheap_call_is_one_call_in_this_thread():
    calls = []
    model = Model(
        "cheap", "", (ms.Input("x"),), (ms.Output("y"),), lambda x: calls.append(x.size) or {"y": x}
    )
    ms.evaluate(model, x=1)
    assert calls == [1]
    for _ in range(2):
        calls.clear()
        ms.evaluate(model, x=np.arange(2000.0))
    assert calls == [2000]
