"""From the inputs of each `lattice` model to its outputs, and to the masks of its limits. All in SI."""

from functools import partial
from typing import Any

import numpy as np

from ..numerics.compiled import Booleans, Floats
from ..propagation import verdict
from ..propagation.records import (
    beyond_range,
    sample_values,
    wave_outputs,
)
from ..propagation.relative_frequency import both_frequencies
from ..propagation.retrieval import Port
from ..quantities import (
    fractional_width,
    host_wavenumber,
)
from ..scatterers.light_speed import superluminal_modes
from ..scatterers.models import (
    electrically_large,
)
from . import bloch, edges, homogenization, interaction, medium, modes, stack
from .bands import lowest_bands
from .design import prepare
from .limits import (
    fast_waves,
    longest_period,
    mode_outputs,
    shortest_period,
)
from .speed import axis_speeds, group_speed


def of_interaction(
    a: Floats, b: Floats, c: Floats, frequency: Floats, qx: Floats, qy: Floats, qz: Floats, eps_host: Floats
) -> dict[str, Any]:
    value = interaction.interaction(a, b, c, host_wavenumber(frequency, eps_host), qx, qy, qz)
    return {"interaction": value, "light_line": np.isnan(value)}


def of_bands(
    a: Floats,
    b: Floats,
    c: Floats,
    f0: Floats,
    strength: Floats,
    qx: Floats,
    qy: Floats,
    qz: Floats,
    eps_host: Floats,
    span: Floats,
    eps_effective: Floats,
    bands: int,
) -> dict[str, Any]:
    per_hertz = host_wavenumber(np.ones(()), eps_host)
    k = lowest_bands(a, b, c, f0 * per_hertz, strength, (qx, qy, qz), bands)
    frequency = k / np.expand_dims(per_hertz, -1)
    point = {"a": a, "b": b, "c": c, "k0": f0 * per_hertz, "strength": strength, "qx": qx, "qy": qy, "qz": qz}
    return {
        "frequency": frequency,
        "lost_band": np.isnan(k).any(axis=-1),
        "electrically_large": electrically_large(frequency[..., -1], span, eps_effective),
        "superluminal": superluminal_modes(group_speed, shortest_period(a, b, c), {"k": k}, **point),
    }


def of_dispersion(
    a: Floats,
    b: Floats,
    c: Floats,
    f0: Floats,
    strength: Floats,
    frequency: Floats,
    theta: Floats,
    phi: Floats,
    eps_host: Floats,
    max_modes: int,
) -> dict[str, Any]:
    k0, k = host_wavenumber(f0, eps_host), host_wavenumber(frequency, eps_host)
    point, direction = {"a": a, "b": b, "c": c, "k0": k0, "strength": strength, "k": k}, modes.ray(theta, phi)
    static, dynamic = (medium.inverse_susceptibility(**point, dynamic=flag) for flag in (False, True))
    found = modes.modes_on_line(**point, origin=(0.0, 0.0, 0.0), direction=direction, size=max_modes)
    outputs = mode_outputs(found, eps_host)
    # The output is the velocity along q. The whole of it may be greater.
    q = {f"q{axis}": found.q * np.expand_dims(part, -1) for axis, part in zip("xyz", direction, strict=True)}
    fast = outputs["superluminal"] | superluminal_modes(group_speed, shortest_period(a, b, c), q, **point)
    return outputs | {
        "superluminal": fast,
        "q_static": medium.local_wavenumber(static, k, direction[0]),
        "q_dynamic": medium.local_wavenumber(dynamic, k, direction[0]),
    }


def of_passband(
    a: Floats, b: Floats, c: Floats, f0: Floats, strength: Floats, eps_host: Floats
) -> dict[str, Any]:
    per_hertz = host_wavenumber(np.ones(()), eps_host)
    found = edges.edges(a, b, c, f0 * per_hertz, strength)
    flattest, flatness = edges.canalization(a, b, c, f0 * per_hertz, strength, found)
    gap = fractional_width(found.stop_lower, found.stop_upper)
    return {name: k / per_hertz for name, k in found._asdict().items()} | {
        "stop_width": np.maximum(gap, 0),
        "static_interaction": medium.regular_part(a, b, c, 0.0) / (a * b * c),
        "canalization_frequency": flattest / per_hertz,
        "flatness": flatness,
        "lost_band": np.isnan(found).any(axis=0),
    }


def with_frequencies(**values: Any) -> dict[str, Any]:
    found = prepare(**values)
    return found | both_frequencies(values["frequency"], values["relative_frequency"], found["f0"])


def of_homogenization(
    a: Floats,
    b: Floats,
    c: Floats,
    f0: Floats,
    strength: Floats,
    frequency: Floats,
    tolerance: Floats,
    eps_host: Floats,
) -> dict[str, Any]:
    k, design = host_wavenumber(frequency, eps_host), (a, b, c, host_wavenumber(f0, eps_host), strength)
    found = edges.edges(*design)
    regime = homogenization.regime(k, longest_period(a, b, c), found)
    static, dynamic = (medium.inverse_susceptibility(*design, k, dynamic=flag) for flag in (False, True))
    error_static, error_dynamic, lost = homogenization.contour_errors(*design, k, (static, dynamic))
    return {
        "regime": regime,
        "chi_static": 1 / static,
        "chi_dynamic": 1 / dynamic,
        "error_static": error_static,
        "error_dynamic": error_dynamic,
        "valid": verdict.holds(regime, error_dynamic, tolerance),
        "valid_static": verdict.holds(regime, error_static, tolerance),
        "lost_band": np.isnan(found).any(axis=0),
        "superluminal": fast_waves(
            partial(axis_speeds, "yz"), a=a, b=b, c=c, k0=design[3], strength=strength, k=k
        ),
        "infinite_chi": (static == 0) | (dynamic == 0),
        "lost_contour": lost,
    }


def _periods(axis: str, a: Floats, b: Floats, c: Floats) -> tuple[Floats, Floats, Floats]:
    """Those of a plane across the axis, and then the one along it."""
    return {"x": (b, c, a), "y": (a, c, b), "z": (a, b, c)}[axis]


def too_high(axis: str, a: Floats, b: Floats, c: Floats, frequency: Floats, eps_host: Floats) -> Booleans:
    return beyond_range(*_periods(axis, a, b, c), host_wavenumber(frequency, eps_host))


def of_propagation(
    axis: str,
    a: Floats,
    b: Floats,
    c: Floats,
    f0: Floats,
    strength: Floats,
    loss: Floats,
    frequency: Floats,
    eps_host: Floats,
) -> dict[str, Any]:
    k0, k = host_wavenumber(f0, eps_host), host_wavenumber(frequency, eps_host)
    first, second, period = _periods(axis, a, b, c)
    phase = bloch.phase(
        bloch.Row.of(first, second, period, k0, strength, loss), k * period, 0.0, 0.0, axis == "x"
    )
    lossless = medium.inverse_susceptibility(a, b, c, k0, strength, k, dynamic=True)
    inverse = lossless + 1j * (loss * k0 / k * (a * b * c / strength))
    return wave_outputs(phase, period, frequency) | {
        "chi_bloch": complex(np.nan, np.nan) if axis == "x" else (phase / (k * period)) ** 2 - 1,
        "chi_dynamic": 1 / inverse,
        "infinite_chi": inverse == 0,
        "superluminal": fast_waves(partial(axis_speeds, axis), a=a, b=b, c=c, k0=k0, strength=strength, k=k),
    }


def grating_lobe(
    incidence_plane: str, incidence_angle: Floats, a: Floats, b: Floats, frequency: Floats, eps_host: Floats
) -> Booleans:
    waves = host_wavenumber(frequency, eps_host) * (a if incidence_plane == "xz" else b) / (2 * np.pi)
    return waves * (1 + abs(np.sin(incidence_angle))) >= 1 - 1e-9


def _oblique_speed(
    a: Floats, b: Floats, c: Floats, k0: Floats, strength: Floats, k: Floats, sx: Floats, sy: Floats
) -> Floats:
    """That of the lossless Bloch wave whose phases across a and b are pi sx and pi sy."""
    row = bloch.Row.of(a, b, c, k0, strength, np.zeros(()))
    phase = stack.transmission(row, k * c, np.ones(()), sx, sy, 1.0, True)[2]
    qz = np.where(phase.imag == 0, phase.real / c, np.nan)
    return group_speed(
        a=a, b=b, c=c, k0=k0, strength=strength, k=k, qx=np.pi * sx / a, qy=np.pi * sy / b, qz=qz
    )


def of_transmission(
    scatterer: str,
    dipole: str | None,
    incidence_plane: str,
    incidence_angle: Floats,
    a: Floats,
    b: Floats,
    c: Floats,
    f0: Floats,
    strength: Floats,
    loss: Floats,
    cells: Floats,
    frequency: Floats,
    eps_host: Floats,
) -> dict[str, Any]:
    magnetic, along_x = scatterer != "loaded_wire" and dipole != "electric", incidence_plane == "xz"
    k0, k = host_wavenumber(f0, eps_host), host_wavenumber(frequency, eps_host)
    port = Port(k / np.sqrt(eps_host), k * abs(np.sin(incidence_angle)), eps_host)
    sx, sy = port.across * a / np.pi * along_x, port.across * b / np.pi * (not along_x)
    row = bloch.Row.of(a, b, c, k0, strength, loss)
    found = stack.transmission(row, k * c, cells, sx, sy, 1.0, magnetic)
    design = {"a": a, "b": b, "c": c, "k0": k0, "strength": strength}
    fast = fast_waves(partial(axis_speeds, "z"), **design, k=k)
    fast = fast | fast_waves(_oblique_speed, **design, k=np.where(sx + sy > 0, k, np.nan), sx=sx, sy=sy)
    return sample_values(found, cells, c, port, magnetic_mode=magnetic != along_x) | {"superluminal": fast}
