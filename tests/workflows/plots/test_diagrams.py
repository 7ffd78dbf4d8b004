import numpy as np
import pytest
from plain_lattice import ewald
from reference import labels

import metasweep as ms
from metasweep.physics.constants import C0
from metasweep.workflows.plots.band_diagrams import band_diagram, isofrequency

HERTZ = C0 / (2 * np.pi)  # per rad/m
BRICK = {"a": "1 m", "b": 1.3, "c": 0.8, "scatterer": "lorentz", "f0": HERTZ, "strength": 0.1}


def labelled(ds):
    return all({"units", "long_name"} <= set(item.attrs) for item in ds.variables.values())


def test_band_diagram_passes_through_the_named_points():
    ds = band_diagram("Gamma-X-K-G-Y-L-R", steps=10, **BRICK, bands=3)
    named = ds.isel(point=ds.label != "")
    assert list(named.label) == list("GXKGYLR") and labelled(ds)
    np.testing.assert_allclose(named.qy * 1.3 / np.pi, [0, 0, 0, 0, 1, 1, 1])
    np.testing.assert_allclose(named.qz * 0.8 / np.pi, [0, 0, 1, 0, 0, 1, 1])
    np.testing.assert_allclose(named.distance[:3], np.pi * np.array([0, 1, 1 + 1 / 0.8]))
    edges = ms.evaluate("lattice.passband", **BRICK)
    assert ds.frequency[0, 1] == pytest.approx(edges.stop_upper.item())
    assert ds.frequency_dynamic[0, 1] == pytest.approx(edges.stop_upper.item(), rel=1e-11)
    assert ds.frequency_static.sel(band=3).isnull().all()


@pytest.mark.parametrize("medium", ["static", "dynamic"])
def test_homogenized_bands_invert_the_local_wavenumber(medium):
    frequency = band_diagram("GK", steps=4, **BRICK)[f"frequency_{medium}"][1]
    ray = {"theta": np.arctan(1 / 0.8), "phi": np.pi / 2}
    ds = ms.evaluate("lattice.dispersion", **BRICK, **ray, frequency=frequency.values)
    np.testing.assert_allclose(ds[f"q_{medium}"], frequency.distance.item(), rtol=1e-9)


def test_designs_can_be_swept_and_some_may_be_impossible():
    ring = {"scatterer": "bc_srr", "strip_width": "0.5 mm", "ring_gap": "0.2 mm", "ring_radius": "2 mm"}
    designs = {"a": "8 mm", "b": ["4 mm", "9 mm"], "c": "8 mm", **ring}
    with pytest.warns(ms.PointWarning, match="does not fit"):
        ds = band_diagram(["G", "Y"], steps=3, **designs)
    assert ds.frequency_static[0].isnull().all() and ds.frequency_static[1].notnull().all()
    np.testing.assert_allclose(ds.distance.isel(point=-1), np.pi / np.array([4e-3, 9e-3]))
    with pytest.warns(ms.PointWarning, match="does not fit"):
        ds = isofrequency("xy", **designs, frequency=["3 GHz", "4 GHz"])
    assert (labels(ds.status)[0] == "invalid").all() and ds.qx[0].isnull().all()
    assert (ds.qx[1].count("vertex") > 100).all()


@pytest.mark.parametrize("plane", ["xy", "xz", "yz"])
def test_contours_solve_their_equations(plane):
    ds = isofrequency(plane, **BRICK, frequency=np.array([0.96, 1.039, 1.1, 3.5]) * HERTZ)
    assert labelled(ds)
    for one in (ds.isel(frequency=n) for n in range(4)):
        k = one.frequency.item() / HERTZ
        qx, qy, qz = (one[f"q{n}"].values if n in plane else 0 * one[f"q{plane[0]}"].values for n in "xyz")
        for n, chi in enumerate((one.chi_static.item(), one.chi_dynamic.item()), 1):
            assert not (abs(qy[n] ** 2 + qz[n] ** 2 - (1 + chi) * (k**2 - qx[n] ** 2)) > 1e-9).any()
        q = np.stack([qx[0], qy[0], qz[0]], 1)[::41]
        for point in q[(np.abs(q * (np.pi - np.abs(q) * [1, 1.3, 0.8])) > 1e-2).sum(axis=1) == 2]:
            assert 0.1 * ewald(1, 1.3, 0.8, k, *point) == pytest.approx(1 / k**2 - 1, abs=1e-5)
    first, second = (ds[f"q{n}"].sel(medium="exact")[0] for n in plane)
    assert first.min() == -first.max() and np.hypot(first.diff("vertex"), second.diff("vertex")).max() < 0.1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: band_diagram("GQ", **BRICK), "no point 'Q'"),
        (lambda: band_diagram("G", **BRICK), "two points"),
        (lambda: band_diagram("GX", steps=0, **BRICK), "steps"),
        (lambda: band_diagram("GX", qx=1, **BRICK), "qx"),
        (lambda: isofrequency("ab", **BRICK, frequency=HERTZ), "no plane"),
        (lambda: isofrequency("xy", **BRICK), "frequency"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ms.InputError, match=message):
        call()
