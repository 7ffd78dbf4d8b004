"""Thick and rough metal and lossy capacitors, against finite elements, limits and second methods."""

import json
from pathlib import Path

import numpy as np
import pytest
from printed_designs import draw_real_design, solved
from reference import labels, quietly
from scipy.constants import mu_0
from spikes import lines

MM, UM, COPPER = 1e-3, 1e-6, 5.8e7
SHIFTS = Path(__file__).parents[2] / "data" / "printed" / "thickness_shifts.jsonl"
CASES = [json.loads(line) for line in SHIFTS.read_text().splitlines()]


def name_of(case):
    return f"{case['source'].split(';')[0]}, {case['inputs']['metal_thickness'] / UM:.0f} um"


def flat_design(letter):
    inputs = next(case["inputs"] for case in CASES if case["source"].startswith(f"design {letter}"))
    return {name: value for name, value in inputs.items() if name != "metal_thickness"}


def band(inputs, **changes):
    return quietly("printed.passband", **inputs | changes)


def shift(inputs, output, thickness=35 * UM, **changes):
    values = band(inputs, metal_thickness=np.append(0, thickness), **changes)[output].values
    return np.squeeze(values[1:] / values[0] - 1)


@pytest.mark.parametrize("case", CASES, ids=name_of)
def test_thickness_moves_the_band_as_in_finite_elements(case):
    ds = band(case["inputs"], metal_thickness=[0, case["inputs"]["metal_thickness"]])
    assert (labels(ds.status) == "ok").all()
    for name, expected in case["shift"].items():
        flat, thick = ds[name].values
        assert thick / flat - 1 == pytest.approx(expected, abs=case["atol"]), name


def test_thickness_raises_the_wires_cutoff_as_in_finite_elements_but_not_a_guides():
    thickness = np.array([18, 35, 70]) * UM
    found = shift(flat_design("L"), "cutoff", thickness, wire_width=0.14 * MM)
    np.testing.assert_allclose(found, [0.037, 0.063, 0.108], atol=0.003)
    assert shift(flat_design("G"), "cutoff") == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("letter", "AGIL")
def test_results_are_continuous_as_the_metal_gets_thin(letter):
    design = flat_design(letter)
    assert band(design, metal_thickness=0).band_lower == band(design).band_lower
    thickness = design["strip_width"] * np.array([1e-9, 1e-6, 1e-5, 1e-4, 1e-3, 1.99e-3, 2.01e-3])
    found = shift(design, "band_lower", thickness)
    assert (abs(found) < 5e-5 + thickness / design["strip_width"]).all()
    assert abs(found[-1] - found[-2]) < 1e-3  # where finer rules set in


def test_the_shift_is_smooth_in_the_thickness():
    """The images' depths move with it, so a poor fit of the kernel would show as a ripple."""
    found = shift(flat_design("I"), "band_lower", np.geomspace(10, 70, 25) * UM)
    assert abs(np.diff(found, 3)).max() < 3e-5


@pytest.mark.parametrize("letter", "ACGHI")
@pytest.mark.parametrize("change", [{"shape": "circle"}, {"split_axis": "z"}, {"setting": "axial_guide"}])
def test_other_outlines_and_settings_move_as_their_square_twins_do(letter, change):
    """The shift belongs to the strips' cross-section."""
    design = flat_design(letter)
    twin, other = (
        sum(shift(design, edge, **changes) for edge in ("band_lower", "band_upper")) / 2
        for changes in ({}, change)
    )
    assert other == pytest.approx(twin, abs=0.004)


def test_the_bands_end_where_the_passband_does():
    for letter in "BGL":
        design = flat_design(letter) | {"metal_thickness": 35 * UM}
        edge = quietly("printed.bands", **design, q=np.pi / design["c"], max_modes=1).frequency.item()
        assert edge == pytest.approx(band(design).band_lower.item(), rel=2e-4)


@pytest.mark.slow
def test_no_thick_design_fails_and_finer_rules_move_no_ok_centre_by_a_per_cent():
    rng, checked = np.random.default_rng(26), 0
    for _ in range(lines(8)):
        design = draw_real_design(rng)
        design["metal_thickness"] = design["strip_width"] * np.exp(rng.uniform(np.log(0.003), np.log(0.35)))
        ds = band(design)
        assert labels(ds.status) in ("ok", "outside_validity"), design
        if labels(ds.status) == "ok":
            usual, finer = (
                np.nansum([f.lower, f.upper, f.second]) for f in (solved(design, extra=n) for n in (0, 1))
            )
            assert usual == pytest.approx(finer, rel=0.01), design
            checked += 1
    assert checked > lines(8) / 2


def test_the_reduced_basis_serves_thick_metal_too():
    design = flat_design("G") | {"metal_thickness": 70 * UM, "shape": "circle", "wire_width": 0.3 * MM}
    np.testing.assert_allclose(solved(design)[:2], solved(design, reduced=False)[:2], rtol=5e-5)


@pytest.mark.parametrize("thickness", [18 * UM, 35 * UM, 70 * UM])
def test_the_metals_q_is_that_of_wheelers_rule(thickness):
    """1/Q is the relative rise of L if all walls recede by half a skin depth. The capacitor holds C fixed."""
    ring = flat_design("I") | {"capacitance": 2e-11, "substrate_eps": 1.0, "metal_thickness": thickness}
    ds, step = band(ring, conductivity=COPPER), 1 * UM
    receded = [
        band(ring | {name: ring[name] - 2 * n for name in ("ring_size", "strip_width", "metal_thickness")})
        for n in (-step, step)
    ]
    rise = np.log(receded[0].band_lower / receded[1].band_lower).item() / step
    depth = 1 / np.sqrt(np.pi * ds.band_lower.item() * mu_0 * COPPER)
    assert ds.quality_factor.item() == pytest.approx(2 / (depth * rise), rel=0.1)


@pytest.mark.parametrize("setting", ["guide", "lattice"])
def test_a_capacitors_loss_counts_by_its_share_of_the_energy(setting):
    ring, resistance = flat_design("I") | {"setting": setting, "metal_thickness": 35 * UM}, 0.2
    tuned = ring | {"capacitance": ring["capacitance"] * np.exp([-0.01, 0, 0.01])}
    less, f, more = quietly("printed.bands", **tuned, q=np.pi / ring["c"], max_modes=1).frequency.values[:, 0]
    share = np.log(less / more) / 0.01
    alone = band(ring, capacitor_resistance=resistance).quality_factor.item()
    assert 1 / alone == pytest.approx(share * 2 * np.pi * f * ring["capacitance"] * resistance, rel=1e-3)
    metal, both = band(ring, conductivity=COPPER, capacitor_resistance=[0, resistance]).quality_factor.values
    assert 1 / both == pytest.approx(1 / metal + 1 / alone)


def test_a_capacitors_loss_narrows_the_usable_band():
    ds = band(flat_design("I"), capacitor_resistance=[0.1, 0.2], max_attenuation=0.3)
    assert ds.least_attenuation[1].item() == pytest.approx(2 * ds.least_attenuation[0].item(), rel=0.01)
    assert 0 < ds.usable_bandwidth[1] < ds.usable_bandwidth[0] < ds.bandwidth[0]


def test_roughness_raises_the_metals_loss_alone():
    design = flat_design("G") | {"metal_thickness": 35 * UM, "conductivity": COPPER}
    smooth = band(design)
    depth = 1 / np.sqrt(np.pi * smooth.band_lower.item() * mu_0 * COPPER)
    rough = band(design, roughness=depth * np.array([0, 0.5, 0.999]), substrate_loss_tangent=0.002)
    in_metal = 1 / rough.quality_factor - 0.002 * rough.board_filling
    np.testing.assert_allclose(in_metal * smooth.quality_factor, [1, 1.214, 1.605], atol=1e-3)
    assert (labels(rough.status) == "ok").all()


def test_a_q_with_a_lossless_capacitor_is_said_to_be_too_high():
    def says_so(**loss):
        notes = band(flat_design("I"), **loss).metasweep.query().attrs.get("notes", [])
        return any("capacitor_resistance" in line for line in notes)

    assert says_so(substrate_loss_tangent=0.02) and not says_so()
    assert not says_so(substrate_loss_tangent=0.02, capacitor_resistance=0.1)
