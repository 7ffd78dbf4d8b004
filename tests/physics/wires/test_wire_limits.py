"""Where each limit of the wire media lies, and what `ok` is worth inside them."""

import numpy as np
import pytest
from designs import log_uniform, zipped
from limit_table import crossing, missing, repeated, rows
from plain_pins import COSINES, Rim, bisect
from reference import labels, quietly
from scipy.constants import c
from wire_limits import lattice_rows, thick_rows

import metasweep as ms

HERTZ = c / (2 * np.pi)  # the frequency at which k = 1 rad/m
PLASMA, EPS, BANDS, LATTICE = (f"wires.{x}" for x in ("plasma", "permittivity", "bands", "homogenization"))
WIRES = {"a": 1.0, "wire_radius": 0.02}
WAVE = WIRES | {"frequency": 1.1 * HERTZ}
PATCHES = {"patch_gap": 0.1, "patch_spacing": 1.0}
MESH, TRANSFER = {"structure": "mesh"}, {"theory": "transfer_matrix"}
OUT = "outside_validity"


def medium_rows(model, base):
    """Those that the permittivity and the bands share."""
    mesh, patches = base | MESH, base | PATCHES
    return [
        *repeated(lattice_rows(model, base, "thick_wires")),
        *thick_rows(model, base),
        crossing(model, "invalid mesh_not_cubic", mesh, b=(1.0, 1.001)),
        crossing(model, "invalid mesh_not_cubic", mesh, cell=("rectangular", "hexagonal")),
        crossing(model, "invalid patches_misplaced", patches, b=(1.0, 1.001)),
        crossing(model, "invalid patches_misplaced", patches, cell=("rectangular", "hexagonal")),
        crossing(model, "invalid patches_misplaced", patches, structure=("uniaxial", "mesh")),
        crossing(model, "invalid patches_too_small", patches, patch_gap=(0.959, 0.961)),
        crossing(model, f"{OUT} across_patches", patches, qx=(-1.0, -1.01)),
        crossing(model, f"{OUT} short_wave", base, qx=(-2.4, -2.41)),
        crossing(model, f"{OUT} short_wave", base | {"b": 2.0}, qx=(2.4, 2.41)),
        crossing(model, f"{OUT} short_wave", base | {"b": 0.25}, qx=(1.57, 1.58)),
        crossing(model, f"{OUT} short_wave", mesh | {"qx": 1.5}, qz=(1.46, 1.47)),
    ]


TABLE = [
    *lattice_rows(PLASMA, WIRES),
    crossing(
        PLASMA, f"{OUT} low_quality", {"a": 0.01, "conductivity": 5.8e7}, wire_radius=(1.17e-6, 1.14e-6)
    ),
    crossing(PLASMA, "invalid extreme_cell", {}, a=(1e-149, 1e-151), wire_radius=(1e-151, 1e-153)),
    crossing(PLASMA, "invalid extreme_cell", {}, a=(1e149, 1e151), wire_radius=(1e147, 1e149)),
    crossing(PLASMA, "invalid extreme_cell", WIRES, b=(1e99, 1e101)),
    crossing(PLASMA, "invalid overflow", {"a": 1e-148, "wire_radius": 1e-150}, eps_host=(1e-300, 1e-307)),
    #
    *medium_rows(EPS, WAVE),
    crossing(EPS, "invalid metal_is_host", WAVE | {"eps_host": 2}, eps_metal=(2.001, 2)),
    crossing(EPS, "singular pole", WAVE, qz=(1.1 + 1e-9, 1.1)),
    crossing(EPS, "singular pole", WAVE | MESH | {"qx": 1.1, "qy": 1.1}, qz=(1.1 + 1e-9, 1.1)),
    crossing(EPS, "invalid overflow", WAVE, eps_host=(1.0, 1e308), frequency=(HERTZ, 1e-150)),
    crossing(EPS, f"{OUT} gain", WAVE, eps_metal=(-100, -100 + 1e-6j)),
    crossing(EPS, f"{OUT} gain", WAVE, wire_impedance=(5j, 5j - 1e-6)),
    crossing(EPS, f"{OUT} skin_effect", WAVE, eps_metal=(-2060, -2070)),
    crossing(EPS, f"{OUT} thick_wires", WAVE | {"eps_host": 2}, eps_metal=(-2.14, -2.13)),
    crossing(EPS, f"{OUT} across_patches", WAVE | PATCHES | {"qx": 0.6}, qy=(0.8, 0.81)),
    crossing(EPS, f"{OUT} along_patches", WAVE | PATCHES | {"patch_spacing": 2.0}, qz=(-0.78, -0.79)),
    crossing(EPS, f"{OUT} short_wave", WAVE | {"b": 4.0, "frequency": HERTZ / 2}, qy=(0.393, 0.394)),
    crossing(EPS, f"{OUT} short_wave", WAVE | {"qx": 1.7}, qy=(1.69, 1.7)),
    crossing(EPS, f"{OUT} short_wave", WAVE | MESH, qy=(2.09, 2.1)),
    crossing(EPS, f"{OUT} short_wave", WAVE, qz=(-3.14, -3.15)),
    crossing(EPS, f"{OUT} long_period", WIRES | {"eps_host": 4}, frequency=(1.57 * HERTZ, 1.58 * HERTZ)),
    crossing(EPS, f"{OUT} long_period", WAVE, b=(2.85, 2.86)),
    crossing(EPS, f"{OUT} long_period", WAVE | PATCHES, patch_spacing=(2.85, 2.86)),
    #
    *medium_rows(BANDS, WIRES),
    crossing(BANDS, "invalid mesh_transfer_matrix", WIRES | MESH, theory=("quasistatic", "transfer_matrix")),
    crossing(BANDS, "invalid long_phase", WIRES | PATCHES | TRANSFER, qz=(0.99e6, 1.01e6)),
    crossing(BANDS, "invalid overflow", WIRES, qz=(1e50, 1e160)),
    crossing(BANDS, f"{OUT} wide_gap", WIRES | PATCHES | TRANSFER, patch_gap=(0.5, 0.51)),
    crossing(BANDS, f"{OUT} across_patches", WIRES | PATCHES | TRANSFER, qx=(1.0, 1.01)),
    crossing(BANDS, f"{OUT} beyond_zone", WIRES | PATCHES, qz=(-1.57, -1.58)),
    crossing(BANDS, f"{OUT} long_period", WIRES | PATCHES, patch_spacing=(2.03, 2.05)),
    crossing(BANDS, f"{OUT} long_period", WIRES | PATCHES | {"patch_spacing": 0.1}, qz=(10.5, 11.0)),
    crossing(BANDS, f"{OUT} long_period", WIRES | MESH | {"wire_radius": 0.11}, qx=(1.95, 1.98)),
    crossing(f"{BANDS} {LATTICE}", f"{OUT} faster_than_light", WIRES, eps_host=(1.0, 0.999)),
    #
    *repeated(lattice_rows(LATTICE, WIRES, "thick_for_lattice")),
    crossing(LATTICE, "invalid long_phase", WIRES | {"qx": 0.5e6, "b": 2.0}, qy=(-0.24e6, -0.26e6)),
    crossing(LATTICE, "invalid overflow", WIRES, qz=(1e290, 1e305)),
    crossing(LATTICE, f"{OUT} thick_for_lattice", WIRES | {"b": 0.5}, wire_radius=(0.025, 0.0251)),
]


@pytest.mark.parametrize("row", rows(TABLE))
def test_a_limit_starts_where_it_should(row):
    row.check()


def test_no_limit_is_missing_from_the_table():
    assert missing(TABLE, "wires") == set()


def test_bare_wires_hold_at_any_qz_and_the_transfer_matrix_at_any_spacing():
    assert labels(quietly(BANDS, **WIRES, qx=1.0, qz=100.0).status) == "ok"
    assert labels(quietly(BANDS, **WIRES | PATCHES | TRANSFER | {"patch_spacing": 5.0}, qz=3).status) == "ok"


@pytest.mark.parametrize("cell", ["rectangular", "hexagonal"])
def test_an_ok_band_is_within_ten_percent_of_the_thin_wire_lattice(cell):
    rng = np.random.default_rng(5)
    b = log_uniform(rng, 0.01, 10, 4000) if cell == "rectangular" else np.ones(4000)
    radius = np.minimum(b, 1) * log_uniform(rng, 1e-4, 0.05, 4000)
    inputs = {"cell": cell, "a": 1.0, **zipped(b=b, wire_radius=radius, qx=rng.uniform(0, 6, 4000))}
    bands = quietly(BANDS, **inputs)
    ok = labels(bands.status) == "ok"
    error = bands.frequency.sel(band=2) / ms.evaluate(LATTICE, **inputs).frequency - 1
    assert ok.sum() > 1000
    assert abs(error[ok]).max() < 0.1 < error[~ok].median()


def test_so_is_that_of_the_thickest_wires_against_multipoles():
    rim = Rim(0.11, [(2.4, 0.0)], COSINES)
    exact = bisect(lambda k: rim.admittance(np.array([k * k]))[1].item() >= 1, 1, 5, 1e-4)
    ds = ms.evaluate(BANDS, a=1.0, wire_radius=0.11, qx=2.4)
    assert labels(ds.status) == "ok"
    assert ds.frequency.sel(band=2) / HERTZ == pytest.approx(exact, rel=0.1)


@pytest.mark.parametrize("structure", ["bare", "mesh", "quasistatic", "transfer_matrix"])
def test_no_ok_band_is_faster_than_light(structure):
    rng = np.random.default_rng(6)
    ranges = {"wire_radius": (1e-3, 0.15), "eps_host": (0.5, 2), "qx": (0.01, 2), "qz": (0.01, 5)}
    options = {"bare": {}, "mesh": MESH}.get(structure, {"theory": structure})
    if "theory" in options:
        ranges |= {"patch_gap": (0.01, 0.6), "patch_spacing": (0.1, 5)}
    inputs = options | zipped(**{name: log_uniform(rng, *ends, 3000) for name, ends in ranges.items()})
    ds = quietly(BANDS, a=1.0, **inputs)
    steps = [quietly(BANDS, a=1.0, **inputs | {q: inputs[q] + 1e-6}).frequency for q in ("qx", "qz")]
    speed = np.hypot(*(step.values - ds.frequency.values for step in steps)) / (1e-6 * HERTZ)
    ok = labels(ds.status) == "ok"
    assert ok.sum() > 500
    assert 0.5 < speed[ok].max() < 1 + 1e-6
