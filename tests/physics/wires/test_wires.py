import os

import numpy as np
import plain_wires as plain
import pytest
from designs import log_uniform, zipped
from reference import labels, quietly
from scipy.constants import c as C0
from scipy.constants import epsilon_0

import metasweep as ms
from metasweep.physics.wires import ritz, series, tabulate

DESIGNS = int(os.environ.get("METASWEEP_DESIGNS", "60"))
HERTZ = C0 / (2 * np.pi)  # the frequency at which k = 1 rad/m
WIRES = {"a": 1.0, "wire_radius": 0.02}
PATCHES = {"patch_gap": 0.1, "patch_spacing": 1.0}
WAVE = {"frequency": 1.1 * HERTZ, "qx": 0.3, "qy": -0.2, "qz": 0.5}


def spread(rng, lo, hi, size=DESIGNS):
    return log_uniform(rng, lo, hi, size)


def tensor(ds):
    return np.array([[ds["eps_" + "".join(sorted(i + j))].item() for j in "xyz"] for i in "xyz"])


# kp a of the square, hexagonal and b = 2a lattices, on which a Rayleigh multipole method and a Ritz method
# on the whole Wigner-Seitz cell agree.
@pytest.mark.parametrize(
    ("radius", "expected"),
    [
        (0.001, [1.056890, 1.144202, 0.714007]),
        (0.1, [2.358000, 2.629794, 1.361932]),
        (0.3, [4.853282, 6.156824, 1.993015]),
        (0.45, [8.343917, 15.891011, 2.551039]),
    ],
)
@pytest.mark.slow
def test_ritz_solver_agrees_with_the_multipole_method(radius, expected):
    square, oblong = ritz.rectangular(radius, np.array([1.0, 2.0]))
    assert [square, ritz.hexagonal(radius), oblong] == pytest.approx(expected, abs=6e-7)


@pytest.mark.slow
@pytest.mark.timeout(0)
def test_full_wave_agrees_with_the_ritz_solver():
    rng = np.random.default_rng(1)
    count = DESIGNS // 40
    seams = series.THINNEST * np.array([0.999, 1.001])
    worst = 0.0
    for radius in [*seams, 0.499999, *spread(rng, 3e-5, 0.1, count), *rng.uniform(0.1, 0.5, 2 * count)]:
        aspects = np.r_[1.0, 1 + spread(rng, 1e-3, 20, 8), spread(rng, 20, 1e6, 2)]
        got = ms.evaluate("wires.plasma", a=aspects, b=1.0, wire_radius=radius).kp.values
        hexagonal = ms.evaluate("wires.plasma", cell="hexagonal", a=1.0, wire_radius=radius).kp.item()
        errors = np.r_[got / ritz.rectangular(radius, aspects), hexagonal / ritz.hexagonal(radius)] - 1
        worst = max(abs(errors).max(), worst)
    print("largest error:", worst)
    assert worst < 2e-8


@pytest.mark.slow
def test_a_short_fit_gives_the_leading_coefficients():
    for fitted, kept in zip(tabulate.fit(8, 6), (series._HEXAGONAL, series._RECTANGULAR), strict=True):
        np.testing.assert_allclose(fitted[:3, :3], kept[:3, :3], atol=2e-3)


@pytest.mark.parametrize("cell", [{"b": 1.0}, {"b": 0.4}, {"cell": "hexagonal"}])
def test_the_thin_wire_formula_is_the_limit_of_the_full_wave(cell):
    ds = ms.evaluate("wires.plasma", a=1.0, **cell, wire_radius=1e-200, formula=["full_wave", "thin_wire"])
    np.testing.assert_allclose(*ds.kp, rtol=1e-6)


@pytest.mark.parametrize("formula", ["thin_wire", "quasistatic"])
@pytest.mark.parametrize("cell", ["rectangular", "hexagonal"])
def test_a_formula_is_flagged_from_about_ten_percent(formula, cell):
    inputs = {"a": 1.0, "cell": cell, "wire_radius": np.linspace(0.005, 0.495, 99)}
    ds = quietly("wires.plasma", **inputs, formula=formula)
    error = ds.kp / ms.evaluate("wires.plasma", **inputs).kp - 1
    assert error[labels(ds.status) == "ok"].max() < 0.105
    assert error[labels(ds.status) == "outside_validity"].min() > 0.095


def test_a_point_does_not_depend_on_its_block():
    radii = [1e-6, 0.01, 0.4]
    ds = ms.evaluate("wires.plasma", a=1.0, b=[1.0, 3.0], wire_radius=radii)
    for radius in radii:
        assert (
            ds.kp.sel(b=3.0, wire_radius=radius)
            == ms.evaluate("wires.plasma", a=1, b=3, wire_radius=radius).kp
        )


def test_no_patches_give_the_plain_wire_medium():
    kp = ms.evaluate("wires.plasma", **WIRES, eps_host=2).kp.item()
    bare = ms.evaluate("wires.permittivity", **WIRES, **WAVE, eps_host=2)
    np.testing.assert_allclose(
        tensor(bare), np.diag([2, 2, 2 - 2 * kp**2 / (2 * 1.1**2 - 0.5**2)]), rtol=1e-13
    )
    sparse = quietly("wires.permittivity", **WIRES, **WAVE, eps_host=2, patch_gap=0.5, patch_spacing=1e12)
    np.testing.assert_allclose(tensor(sparse), tensor(bare), rtol=1e-10)

    for theory in ("quasistatic", "transfer_matrix"):
        ds = ms.evaluate("wires.bands", **WIRES, qx=0.3, qz=0.5, theory=theory)
        np.testing.assert_allclose(ds.frequency / HERTZ, [0.5, np.linalg.norm([kp, 0.3, 0.5])], rtol=1e-14)


def test_the_two_theories_meet_for_close_wide_patches():
    inputs = WIRES | {"patch_gap": 1e-4, "patch_spacing": 0.1, "qx": 0.3, "qz": 0.05}
    ds = ms.evaluate("wires.bands", **inputs, theory=["quasistatic", "transfer_matrix"])
    np.testing.assert_allclose(*ds.frequency.transpose("theory", "band"), rtol=1e-2)


@pytest.mark.parametrize("structure", [{}, PATCHES, {"structure": "mesh"}])
def test_bands_are_the_plane_waves_of_the_permittivity(structure):
    q = np.array([0.7, 0.0, 0.4])
    inputs = WIRES | structure | {"qx": q[0], "qz": q[2], "eps_host": 3}
    bands = ms.evaluate("wires.bands", **inputs).frequency.values
    for frequency in bands if structure else bands[1:]:  # the TEM wave of bare wires is a pole
        eps = tensor(ms.evaluate("wires.permittivity", **inputs, frequency=frequency))
        maxwell = (frequency / HERTZ) ** 2 * eps + np.outer(q, q) - q @ q * np.eye(3)
        sizes = np.linalg.svd(maxwell[::2, ::2], compute_uv=False)
        assert sizes[1] < 1e-11 * max(sizes[0], 1)


@pytest.mark.parametrize("structure", [{}, PATCHES, {"structure": "mesh"}])
@pytest.mark.parametrize("loss", [{"eps_metal": -400 - 30j}, {"wire_impedance": 50 + 20j}])
def test_lossy_wires_absorb(structure, loss):
    for frequency in np.array([0.1, 0.6, 2.0]) * HERTZ:
        ds = ms.evaluate(
            "wires.permittivity", **WIRES, **structure, **loss, **WAVE | {"frequency": frequency}
        )
        absorption = np.linalg.eigvalsh(-tensor(ds).imag)
        assert absorption.min() >= 0 and absorption.max() > 0


def test_the_mesh_is_isotropic():
    """Waves across q see the local permittivity, and the one along q a third of the spatial dispersion."""
    q = np.array([WAVE[name] for name in ("qx", "qy", "qz")])
    eps = tensor(ms.evaluate("wires.permittivity", **WIRES, **WAVE, structure="mesh", eps_host=2))
    kp, k2 = ms.evaluate("wires.plasma", **WIRES).kp.item(), 2 * 1.1**2
    along = np.outer(q, q) / (q @ q)
    expected = (1 - kp**2 / k2) * (np.eye(3) - along) + (1 - kp**2 / (k2 - q @ q / 3)) * along
    np.testing.assert_allclose(eps, 2 * expected, rtol=1e-12)


def test_patches_load_both_transverse_axes_alike():
    """The values are eqs. 32 and 34 for the geometry of the paper's Fig. 3."""
    inputs = {"a": 1.0, "wire_radius": 0.05, "formula": "quasistatic", "eps_host": 2}
    ds = ms.evaluate("wires.permittivity", **inputs, **PATCHES, **WAVE)
    assert ds.slow_wave_factor**2 == pytest.approx(121.65, abs=0.005)
    np.testing.assert_allclose(tensor(ds)[:2], 2 * 2.0629 * np.eye(3)[:2], rtol=3e-5)


def test_a_metal_is_an_impedance():
    metal, host = -400 - 30j, 2.2
    impedance = 1 / (2j * np.pi * WAVE["frequency"] * epsilon_0 * (metal - host) * np.pi * 0.02**2)
    inputs = WIRES | WAVE | {"cell": "hexagonal", "eps_host": host}
    np.testing.assert_allclose(
        tensor(ms.evaluate("wires.permittivity", **inputs, wire_impedance=impedance)),
        tensor(ms.evaluate("wires.permittivity", **inputs, eps_metal=metal)),
        rtol=1e-9,
    )
    with pytest.raises(ms.InputError, match="wire_impedance"):
        ms.evaluate("wires.permittivity", **inputs, wire_impedance=impedance, eps_metal=metal)


@pytest.mark.timeout(0)
def test_transfer_matrix_bands_are_the_lowest_roots_of_b12():
    rng = np.random.default_rng(2)
    radius, h = spread(rng, 1e-3, 0.45), spread(rng, 0.1, 300)  # kp h reaches where cosh overflows
    gap = (1 - 2 * radius) * spread(rng, 0.01, 0.95)
    qx, qz = rng.uniform(-3, 3, DESIGNS), rng.uniform(-7, 7, DESIGNS) / h
    inputs = zipped(wire_radius=radius, patch_gap=gap, patch_spacing=h, qx=qx, qz=qz)
    found = quietly("wires.bands", a=1.0, theory="transfer_matrix", **inputs).frequency.values / HERTZ
    kp = ms.evaluate("wires.plasma", a=1.0, wire_radius=inputs["wire_radius"]).kp.values
    for ks, *design in zip(found, kp, qx, qz, gap, h, strict=True):
        grid = ks[1] * 1.0001 * np.r_[np.geomspace(1e-6, 1e-3, 100), np.linspace(1e-3, 1, 30_001)]
        roots = plain.scan(lambda k, design=design: plain.b12(k, *design), grid)
        np.testing.assert_allclose(ks, roots[:2], rtol=1e-8, err_msg=str(design))


def test_transfer_matrix_bands_on_lines_of_symmetry_are_limits():
    qx, qz = np.array([0.0, 0.8]), np.array([0.0, 1e-9, 0.9, np.pi, 2 * np.pi])
    for spacing in (0.3, 1.0, 5.0):
        inputs = WIRES | {"patch_gap": 0.1, "patch_spacing": spacing, "theory": "transfer_matrix"}
        on = quietly("wires.bands", **inputs, qx=qx, qz=qz / spacing).frequency.values
        off = quietly("wires.bands", **inputs, qx=qx + 1e-6, qz=(qz + 1e-6) / spacing).frequency.values
        np.testing.assert_allclose(on, off, atol=1e-5 * HERTZ)
        assert (on[:, 0, 0] == 0).all()


@pytest.mark.timeout(0)
@pytest.mark.parametrize("cell", ["rectangular", "hexagonal"])
def test_the_lattice_agrees_with_an_ewald_sum(cell):
    rng = np.random.default_rng(3)
    b = spread(rng, 0.25, 4) if cell == "rectangular" else np.ones(DESIGNS)
    radius = np.minimum(b, 1) * spread(rng, 1e-4, 0.1)
    qx, qy = rng.uniform(-8, 8, DESIGNS), rng.uniform(-8, 8, DESIGNS) / b
    ds = quietly(
        "wires.homogenization", cell=cell, a=1.0, qz=0.3, **zipped(b=b, wire_radius=radius, qx=qx, qy=qy)
    )
    expected = [plain.lattice_mode(cell == "hexagonal", *row) for row in zip(b, radius, qx, qy, strict=True)]
    np.testing.assert_allclose(ds.frequency / HERTZ, np.hypot(expected, 0.3), rtol=1e-9)


def test_homogenization_fails_toward_the_edge_of_the_zone():
    ds = ms.evaluate(
        "wires.homogenization", a=1.0, wire_radius=0.01, qx=[0, 0.5, 1, np.pi / 2, 2.5, 3, np.pi]
    )
    np.testing.assert_allclose(100 * ds.error[:-1], [0.0007, 0.18, 0.55, 1.0, 2.3, 5.9], rtol=0.06)
    assert list(ds.valid) == [True] * 4 + [False] * 3
    np.testing.assert_allclose(ds.frequency[[2, -1]] / HERTZ, [1.6875026, np.pi], rtol=5e-8)


def test_the_effective_band_and_the_verdict_follow_their_definitions():
    inputs = WIRES | {"qx": 1.5, "qy": -0.7, "qz": 0.4, "eps_host": 2.25}
    kp = ms.evaluate("wires.plasma", **WIRES).kp.item()
    ds = ms.evaluate("wires.homogenization", **inputs)
    effective = np.linalg.norm([kp, 1.5, 0.7, 0.4]) / 1.5
    exact = np.hypot(plain.lattice_mode(False, 1.0, 0.02, 1.5, -0.7), 0.4) / 1.5
    np.testing.assert_allclose([ds.frequency / HERTZ, ds.frequency_effective / HERTZ], [exact, effective])
    error = effective / exact - 1
    assert ds.error == pytest.approx(error, rel=1e-6)
    judged = ms.evaluate("wires.homogenization", **inputs, tolerance=[0.99 * error, 1.01 * error])
    assert list(judged.valid) == [False, True]


@pytest.mark.parametrize(
    ("model", "numbers", "options"),
    [
        ("plasma", {"b": 1.0}, {"formula": ["full_wave", "thin_wire", "quasistatic"]}),
        ("permittivity", WAVE | PATCHES | {"wire_impedance": 1 + 1j}, {}),
        ("bands", PATCHES | {"qx": 0.3, "qz": 0.5}, {"theory": ["quasistatic", "transfer_matrix"]}),
        ("homogenization", {"b": 1.0, "qx": 0.3, "qy": 0.2, "qz": 0.5}, {}),
    ],
)
def test_absurd_inputs_give_a_result_or_a_reason(model, numbers, options):
    rng = np.random.default_rng(4)
    columns = {
        name: value * 10.0 ** (rng.choice([0, 0, 6, 30, 290], 3000) * rng.uniform(-1, 1, 3000))
        for name, value in (WIRES | numbers | {"eps_host": 1.0}).items()
    }
    ds = quietly(f"wires.{model}", **zipped(**columns), **options)
    computed = ds.status.copy(data=np.isin(labels(ds.status), ["ok", "outside_validity"]))
    assert computed.any()
    for output in ms.models()[f"wires.{model}"].outputs:
        if output.exists_with(ds.coords):
            assert (np.isfinite(ds[output.name]) | ~computed).all(), output.name
