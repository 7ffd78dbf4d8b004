"""Patterns against exact solutions, other methods, published resonances, and the laws that any must obey."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from pattern_designs import (
    FR4,
    GROUND,
    MM,
    MODEL,
    NAMED,
    random_pattern,
    random_sheet,
    s_matrix,
    scatter,
    sheet,
    solve,
)
from reference import labels
from scipy.constants import c, mu_0

import metasweep as ms
from metasweep.physics.pattern import board

ETA0 = mu_0 * c
CASES = [
    json.loads(line)
    for line in (Path(__file__).parents[2] / "data/pattern/cases.jsonl").read_text().splitlines()
]
DESIGNS = int(os.environ.get("METASWEEP_DESIGNS", 14))
OBLIQUE = {"incidence_angle": 0.6, "azimuth": 0.4}
LOSSLESS = {"eps": 3.0, "thickness": 0.7 * MM}


def dips(frequency, s):
    """Where |S| is least along each row."""
    found = []
    for f, power in zip(frequency, abs(s) ** 2, strict=True):
        near = slice((least := power[1:-1].argmin()), least + 3)
        found.append(np.polynomial.Polynomial.fit(f[near], power[near], 2).deriv().roots()[0])
    return found


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['kind']}-{case['name']}")
def test_a_case_with_a_known_answer(case):
    frequency, expected = np.array(case["frequency"]), np.array(case["expect"])
    if case["quantity"] == "dip":  # there is one in each bracket
        frequency = np.linspace(*frequency.T, 61, axis=1)
    s = scatter(**case["inputs"], frequency=frequency.ravel())[:, case["out"], case["in"]]
    if case["quantity"] == "dip":
        found = dips(frequency, s.reshape(frequency.shape))
    elif case["quantity"] == "loss":
        found = 1 - abs(s) ** 2 - abs(1 + s) ** 2
    else:
        found, expected = s, expected @ [1, 1j]
    np.testing.assert_allclose(found, expected, rtol=case.get("rtol", 0), atol=case.get("atol", 0))


@pytest.mark.parametrize("seed", range(8, 8 + DESIGNS))
def test_a_random_pattern_keeps_energy_and_reciprocity_or_says_why_it_has_no_result(seed):
    inputs = random_pattern(seed)
    try:
        ds = solve(
            **inputs | {"azimuth": inputs["azimuth"] + np.array([0, np.pi])}, polarization=["te", "tm"]
        )
    except ms.InputError as error:
        assert "unknowns" in str(error)
        return
    if labels(ds.status).flat[0] == "invalid":
        assert labels(ds.reason).flat[0] in ("no_metal", "point_contact")
        return
    s, back = s_matrix(ds)
    np.testing.assert_allclose(s.conj().T @ s, np.eye(4), rtol=0, atol=1e-9)
    np.testing.assert_allclose(s.T, back, rtol=0, atol=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_babinets_principle(seed):
    """The transmissions of a pattern and of its complement, turned by a quarter, add up to one."""
    own = random_sheet(np.random.default_rng(100 + seed), 1)
    other = {
        "fill": not own["fill"],
        "shapes": [shape | {"cut": not shape["cut"]} for shape in own["shapes"]],
    }
    inputs = {"frequency": [5e9, 12e9], "lattice_angle": ["90 deg", "60 deg", "75 deg"][seed % 3], **OBLIQUE}
    turn = np.array([[0, 1], [-1, 0]])
    total = scatter([own], **inputs)[:, 2:, :2] + turn @ scatter([other], **inputs)[:, 2:, :2] @ turn.T
    assert abs(total - np.eye(2)).max() < 0.025


def line_theory(stack, frequency, angle, polarization, eps_front, eps_back):
    """The two-port of uniform sheets and layers, from their ABCD matrices."""

    def medium(eps):
        along = np.sqrt(eps - eps_front * np.sin(angle) ** 2 + 0j)
        return along, (1 / along if polarization == "te" else along / eps)

    chain = np.eye(2)
    for entry in stack:
        if "eps" in entry:
            along, z = medium(entry["eps"] * (1 - 1j * entry.get("loss_tangent", 0)))
            phase = 2 * np.pi * frequency / c * along * entry["thickness"]
            chain = chain @ [[np.cos(phase), 1j * z * np.sin(phase)], [1j * np.sin(phase) / z, np.cos(phase)]]
        else:
            chain = chain @ [[1, 0], [ETA0 / complex(entry["resistance"], entry.get("reactance", 0)), 1]]
    (a, b), (c_, d), z1, z2 = *chain, medium(eps_front)[1], medium(eps_back)[1]
    total = a * z2 + b + c_ * z1 * z2 + d * z1
    through = 2 * np.sqrt(z1 * z2) / total
    return (
        (a * z2 + b - c_ * z1 * z2 - d * z1) / total,
        through,
        (-a * z2 + b - c_ * z1 * z2 + d * z1) / total,
    )


@pytest.mark.parametrize("polarization", ["te", "tm"])
@pytest.mark.parametrize("with_sheets", [False, True])
def test_full_sheets_and_bare_layers_are_transmission_lines(polarization, with_sheets):
    films = {"fill": True, "resistance": 250.0}, {"fill": True, "resistance": 40.0, "reactance": -300.0}
    stack = [films[0], FR4, LOSSLESS, films[1], FR4] if with_sheets else [FR4, LOSSLESS]
    media = {"eps_front": 1.3, "eps_back": 2.0}
    ds = solve(stack, frequency=9e9, polarization=polarization, **OBLIQUE, **media)
    s11, s21, s22 = line_theory(stack, 9e9, 0.6, polarization, **media)
    np.testing.assert_allclose([ds.s11, ds.s21, ds.s12, ds.s22], [s11, s21, s21, s22], atol=1e-5)
    assert max(abs(ds[f"s{ports}_cross"]) for ports in (11, 21, 12, 22)) < 1e-5
    expected = [
        -20 * np.log10(abs(s21)),
        -20 * np.log10(abs(s11)),
        1 - abs(s11) ** 2 - abs(s21) ** 2,
        np.angle(s11),
    ]
    found = [ds.insertion_loss, ds.return_loss, ds.absorption, ds.reflection_phase]
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_a_ground_reflects_all_from_both_sides():
    np.testing.assert_allclose(scatter([GROUND], frequency=9e9, **OBLIQUE), -np.eye(4), atol=1e-15)


def loaded_strip(shift=0.0, **parts):
    gap = {"shape": "rectangle", "size": [0.5 * MM, 2 * MM], "center": [shift, 0], "cut": True}
    load = {"start": [shift - 0.25 * MM, 0], "end": [shift + 0.25 * MM, 0], "width": MM, **parts}
    return [{"shapes": [{"shape": "strips", "width": MM}, gap], "loads": [load] if parts else []}]


def test_a_load_of_no_impedance_is_metal_and_one_of_no_capacitance_is_a_gap():
    waves = {"frequency": [3e9, 10e9], **OBLIQUE}
    unbroken = scatter([sheet("strips", width=MM)], **waves)
    assert abs(scatter(loaded_strip(resistance=0), **waves) - unbroken).max() < 0.002
    shorted = loaded_strip(inductance=0, capacitance=1e-12, parallel=True)
    assert abs(scatter(shorted, **waves) - unbroken).max() < 0.002
    assert (
        abs(scatter(loaded_strip(capacitance=1e-22), **waves) - scatter(loaded_strip(), **waves)).max() < 1e-4
    )


def test_parts_in_parallel_are_their_series_equivalent():
    z = 1 / (1 / 200 + 1 / (2j * np.pi * 5e9 * 3e-9) + 2j * np.pi * 5e9 * 1e-13)
    parallel = loaded_strip(resistance=200, inductance=3e-9, capacitance=1e-13, parallel=True)
    series = loaded_strip(resistance=z.real, inductance=z.imag / (2 * np.pi * 5e9))
    np.testing.assert_allclose(scatter(parallel, frequency=5e9), scatter(series, frequency=5e9), atol=1e-12)


def test_moving_a_loaded_strip_by_half_a_cell_changes_nothing():
    here, there = (
        scatter(loaded_strip(shift, resistance=80, capacitance=2e-13), frequency=[3e9, 10e9], **OBLIQUE)
        for shift in (0, 5 * MM)
    )
    assert abs(here - there).max() < 1e-4


@pytest.mark.parametrize("lattice_angle", ["90 deg", "60 deg"])
@pytest.mark.parametrize("name", ["cross", "tripole", "ring", "split_ring", "strips"])
def test_a_symmetric_pattern_met_face_on_has_no_cross_polarization(name, lattice_angle):
    slot = {"fill": True, **sheet(name, cut=True)}
    for stack in ([sheet(name), FR4], [slot, FR4]):
        ds = solve(stack, frequency=[6e9, 15e9], lattice_angle=lattice_angle)
        assert max(abs(ds.s11_cross).max(), abs(ds.s21_cross).max()) < 1e-12


@pytest.mark.parametrize("incidence_angle", [0, 0.7])
def test_symmetry_classes_give_what_all_currents_together_do(incidence_angle, monkeypatch):
    stack = [loaded_strip(resistance=50)[0] | {"resistance": 2.0}, FR4, sheet("square_loop"), LOSSLESS]
    apart = scatter(stack, frequency=8e9, incidence_angle=incidence_angle)
    monkeypatch.setattr(board, "find_mirrors", lambda sheets, lattice: [])
    together = scatter(stack, frequency=8e9, incidence_angle=incidence_angle)
    assert 0 < abs(apart - together).max() < 1e-5


def test_unequal_loads_break_a_symmetry():
    gaps = {"shape": "rectangle", "size": [MM, 2 * MM], "center": [0, 3.5 * MM], "cut": True, "copies": 2}
    loop = sheet("square_loop")["shapes"][0]

    def reflection(upper, lower):
        loads = [
            {"start": [-MM / 2, y], "end": [MM / 2, y], "width": MM, "resistance": resistance}
            for y, resistance in ((3.5 * MM, upper), (-3.5 * MM, lower))
        ]
        return solve([{"shapes": [loop, gaps], "loads": loads}], frequency=7e9, polarization="tm").s11.item()

    assert reflection(10, 400) == pytest.approx(reflection(400, 10), abs=1e-6)
    assert reflection(100, 100) == pytest.approx(reflection(100, 100.001), abs=1e-5)


def test_one_lattice_by_other_vectors_or_in_a_double_cell_is_the_same():
    patch, waves = sheet("cross"), {"frequency": 9e9, **OBLIQUE}
    square = scatter([patch], **waves)
    skew = scatter([patch], b=np.hypot(30, 10) * MM, lattice_angle=np.arctan2(1, 3), **waves)
    two = {"shapes": [patch["shapes"][0] | {"center": [5 * MM, 0], "copies": 2}]}
    assert abs(skew - square).max() < 1e-3
    assert abs(scatter([two], a=20 * MM, b=10 * MM, **waves) - square).max() < 0.005


def test_turning_the_pattern_is_turning_the_wave():
    waves = {"frequency": 9e9, "incidence_angle": 0.5}
    turned = scatter([sheet("split_ring", rotate="90 deg"), FR4], azimuth=0.3 + np.pi / 2, **waves)
    assert abs(turned - scatter([sheet("split_ring"), FR4], azimuth=0.3, **waves)).max() < 1e-3


@pytest.mark.parametrize("name", NAMED)
def test_every_named_shape_has_converged(name):
    ds = solve([sheet(name), FR4], frequency=4e9, refinement=[1, 1.6], polarization=["te", "tm"], **OBLIQUE)
    assert (labels(ds.status) == "ok").all()
    assert 0 < abs(np.diff(s_matrix(ds), axis=0)).max() < 0.02


def test_the_axial_ratio_is_that_of_the_wave_that_leaves():
    for stack, name in (([sheet("meander"), FR4], "s21"), ([sheet("rectangle"), FR4, GROUND], "s11")):
        ds = solve(stack, frequency=9e9, azimuth="45 deg")
        field = np.array([ds[name], ds[f"{name}_cross"]])
        sizes = np.linalg.norm((field[:, None] * np.exp(1j * np.linspace(0, np.pi, 20001))).real, axis=0)
        assert ds.axial_ratio == pytest.approx(20 * np.log10(sizes.max() / sizes.min()), abs=1e-3)


def test_eps_and_mu_are_retrieved_only_of_a_symmetric_slab_met_face_on():
    thick = {"eps": 6.0, "loss_tangent": 0.01, "thickness": 20 * MM}  # over a wavelength
    ds = solve([thick], frequency=9e9, incidence_angle=[0, 0.1])
    expected = [6 - 0.06j, 1, 2 * np.pi * 9e9 / c * np.sqrt(6 - 0.06j)]
    np.testing.assert_allclose(
        [ds.eps_retrieved[0], ds.mu_retrieved[0], ds.q_retrieved[0]], expected, rtol=1e-9
    )
    assert ds.eps_retrieved[1].isnull()
    assert solve([FR4, sheet("rectangle"), FR4], frequency=2e9).eps_retrieved.real > 4.4
    assert solve([sheet("rectangle"), FR4], frequency=2e9).eps_retrieved.isnull()


@pytest.mark.parametrize(
    "waves",
    [
        {"frequency": np.linspace(1e9, 19e9, 181)},
        {
            "frequency": np.linspace(2e9, 12e9, 21),
            "incidence_angle": np.linspace(-1.2, 1.2, 9),
            "azimuth": 0.4,
        },
    ],
    ids=["frequencies", "angles"],
)
def test_a_sweep_gives_what_its_points_do_alone(waves):
    stack = [sheet("split_ring"), LOSSLESS]
    ds = solve(stack, polarization=["te", "tm"], **waves)
    swept = s_matrix(ds)
    np.testing.assert_allclose(swept.conj().swapaxes(-1, -2) @ swept - np.eye(4), 0, atol=1e-9)
    shape, dims = swept.shape[:-2], ds.s11.isel(polarization=0).dims
    steepest = abs(np.diff(swept, axis=0)).max(axis=(-1, -2)).argmax()
    for position in (steepest, *np.random.default_rng(1).integers(np.prod(shape), size=4)):
        index = np.unravel_index(position, shape)
        point = ds.isel(dict(zip(dims, index, strict=True)))
        alone = {name: point[name].item() for name in waves}
        alone["frequency"] = [alone["frequency"], waves["frequency"].max() * (1 + 1e-12)]  # for the same mesh
        assert abs(scatter(stack, **alone)[0] - swept[index]).max() < 1e-3


def test_the_record_says_what_it_needs():
    with pytest.raises(ms.InputError, match=r"also needs stack \(sheets, layers and a ground\)"):
        ms.evaluate(MODEL, a="10 mm", frequency="1 GHz")
