"""No search gives a false root as `ok`: along fine lines through seeded designs, no result has a spike."""

import numpy as np
import pytest
from spikes import lines, scan

from metasweep.physics.record import Input, Model, Output

MM, LIGHT = 1e-3, 299792458 / (2 * np.pi)
LOADINGS = ["magnetic_transverse", "magnetic_longitudinal", "electric_transverse", "electric_longitudinal"]


def logarithmic(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def one_of(rng, *choices):
    return choices[rng.integers(len(choices))]


def dipoles(rng, periods):
    design = {name: logarithmic(rng, 7 * MM, 16 * MM) for name in periods}
    size = np.prod([design[name] for name in periods]) ** (3 / len(periods))
    f0 = LIGHT * logarithmic(rng, 0.3, 2.2) / max(design.values())
    return design | {"scatterer": "lorentz", "f0": f0, "strength": size * logarithmic(rng, 0.01, 0.2)}


def near_resonance(rng, design):
    """Within a few widths of the band, where the roots are hardest to tell apart."""
    periods = [design[name] for name in "abc" if name in design]
    fill = design["strength"] / np.prod(periods) ** (3 / len(periods))
    return {"frequency": design["f0"] * (1 + fill * rng.uniform(-0.5, 0.7))}


def chain(rng):
    return dipoles(rng, "a") | {"orientation": one_of(rng, "transverse", "longitudinal")}


def grid(rng):
    return dipoles(rng, "ab") | {"phi": one_of(rng, 0, np.pi / 2, rng.uniform(0, np.pi / 2))}


def lattice(rng):
    return dipoles(rng, "abc")


def guide(rng):
    return dipoles(rng, "abc") | {"loading": one_of(rng, *LOADINGS)}


def wires_and_rings(rng):
    design = dipoles(rng, "abc") | {"wire_radius": logarithmic(rng, 0.02 * MM, 0.4 * MM)}
    return design | {"f0": design["f0"] * 0.7, "coupling": one_of(rng, "exact", "exact", "plane_wave")}


def wires(rng):
    return {"a": 10 * MM, "wire_radius": logarithmic(rng, 0.01 * MM, 0.45 * MM)}


def cover(rng, thickness):
    return one_of(rng, {}, *[{"cover_gap": thickness * logarithmic(rng, 0.01, 0.9)}] * 2)


def slab(rng):
    thickness = logarithmic(rng, 4 * MM, 20 * MM)
    design = {"a": 2 * MM, "wire_radius": logarithmic(rng, 0.01 * MM, 0.2 * MM), "thickness": thickness}
    design |= {"theta": one_of(rng, 0, 0, np.pi / 2, rng.uniform(0, 1)), "phi": rng.uniform(0, np.pi / 2)}
    return design | cover(rng, thickness) | {"eps_host": one_of(rng, 1.0, rng.uniform(1, 10))}


def pins(rng):
    thickness = logarithmic(rng, 1 * MM, 16 * MM)
    design = {"a": 2 * MM, "thickness": thickness, "eps_host": one_of(rng, 1.0, rng.uniform(1, 10))}
    round_pin, square = {"wire_radius": logarithmic(rng, 0.012, 0.68) * MM}, rng.uniform(0.1, 1.15) * MM
    return design | cover(rng, thickness) | one_of(rng, round_pin, {"pin_width": square})


def wave_vector(*names):
    return lambda rng, design: {name: one_of(rng, 0, *rng.uniform(0, 190, 3)) for name in names}


def quality(rng, design):
    return {"quality_factor": logarithmic(rng, 50, 5000)}


def direction(rng, design):
    return {name: one_of(rng, 0, np.pi / 2, rng.uniform(0, np.pi / 2)) for name in ("theta", "phi")}


def patches(rng, design):
    sizes = {"patch_gap": rng.uniform(0.3, 4) * MM, "patch_spacing": rng.uniform(3, 20) * MM}
    return sizes | {"theory": "transfer_matrix", "qx": rng.uniform(0, 90), "qz": rng.uniform(1, 300)}


def slab_frequency(rng, design):
    return {"frequency": LIGHT * rng.uniform(0.3, 5) / design["thickness"] / design["eps_host"] ** 0.5}


def exact(*names):
    return dict.fromkeys(names, 1e-6)


BAND = exact("band_lower", "band_upper", "backward_lower", "backward_upper")
USABLE = exact("usable_lower", "usable_upper") | {"least_attenuation": (1e-6, 1e-5)}  # rounding, in dB
MODES, WAVE = exact("q", "mode_count"), {"attenuation": (1e-6, 1e-9)}
EDGES = exact("stop_lower", "stop_upper")

#: For each model: what draws a design, what adds its further inputs, and the outputs with their least jump.
SCANS = {
    "chain.bands": (chain, [wave_vector("q")], exact("frequency")),
    "chain.dispersion": (chain, [near_resonance], MODES),
    "chain.passband": (chain, [], BAND),
    "grid.dispersion": (grid, [near_resonance], MODES),
    "lattice.bands": (lattice, [wave_vector("qx", "qy", "qz")], exact("frequency")),
    "lattice.dispersion": (lattice, [near_resonance, direction], MODES),
    "lattice.passband": (
        lattice,
        [],
        EDGES | exact("edge_lower", "axial_lower", "axial_upper", "canalization_frequency"),
    ),
    "lattice.homogenization": (lattice, [near_resonance], {"error_dynamic": (0.06, 0.004)}),
    "lattice.propagation": (lattice, [near_resonance, quality], WAVE),
    "waveguide.bands": (guide, [wave_vector("q")], exact("frequency")),
    "waveguide.dispersion": (guide, [near_resonance], MODES),
    "waveguide.passband": (guide, [quality], BAND | USABLE),
    "waveguide.propagation": (guide, [near_resonance, quality], WAVE),
    "wire_srr.dispersion": (wires_and_rings, [near_resonance], {"q_imag": (1e-6, 1e-6)}),
    "wire_srr.passband": (
        wires_and_rings,
        [quality],
        BAND | USABLE | exact("negative_lower", "negative_upper", "staggered_lower", "plasma_frequency"),
    ),
    "wire_srr.propagation": (wires_and_rings, [near_resonance, quality], WAVE),
    "wires.bands": (wires, [patches], exact("frequency")),
    "wires.homogenization": (wires, [wave_vector("qx", "qy")], exact("frequency")),
    "slab.dispersion": (slab, [slab_frequency], exact("slow_wave_factor", "mode_count")),
    "slab.cutoff": (slab, [], EDGES | exact("cutoff")),
    "pins.stopband": (pins, [], dict.fromkeys(["stop_lower", "stop_lower_axis", "stop_upper"], 1e-3)),
}


@pytest.mark.slow
@pytest.mark.parametrize("model", SCANS)
def test_no_result_has_a_spike(model):
    base, additions, outputs = SCANS[model]

    def draw(rng):
        design = base(rng)
        varied = one_of(rng, *sorted({"a", "b", "c", "strength", "thickness", "wire_radius"} & set(design)))
        for addition in additions:
            design |= addition(rng, design)
        return design, varied

    found = scan(model, draw, outputs, lines=lines(10))
    print(f"{model}: {found.points} points")
    assert found.spikes == []
    assert found.points > 300


@pytest.mark.parametrize(
    ("fault", "steps", "count"),
    [
        (lambda x: 0 * x, False, 0),
        (lambda x: 0.01 * (abs(x - 1.01) < 5e-5), False, 1),
        (lambda x: 0.01 * (abs(x - 1.01) < 1.5e-4), False, 2),
        (lambda x: np.where(abs(x - 1.01) < 5e-5, np.nan, 0), False, 1),
        (lambda x: 0.01 * np.exp(-(((x - 1.01) / 3e-5) ** 2)), False, 0),  # sharp, but continuous
        (lambda x: 0.01 * (x > 1.01005), False, 0),
        (lambda x: 0.01 * (x > 1.01005), True, 1),
    ],
)
def test_the_scan_tells_a_spike_from_a_peak_and_a_step(fault, steps, count):
    model = Model("toy", "", (Input("x"),), (Output("y"),), lambda x: {"y": x**2 + fault(x)})
    found = scan(model, lambda rng: ({"x": 1.0}, "x"), {"y": 1e-6}, lines=1, points=201, steps=steps)
    assert (found.points, len(found.spikes)) == (195, count)
