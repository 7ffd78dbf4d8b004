"""From the inputs of each `wires` model to its outputs, and to the masks of its limits. All in SI."""

from typing import Any

import numpy as np

from ..numerics.compiled import Complexes, Floats
from ..quantities import (
    host_frequency,
)
from . import bands, lattice, limits, loss, medium, plasma

LEAST_QUALITY = 10.0  # at Q = 8, finite elements find the mode 1.75 % below the lossless plasma frequency


def of_plasma(
    kp: Floats,
    cell: str,
    a: Floats,
    b: Floats,
    wire_radius: Floats,
    conductivity: Floats | None,
    eps_host: Floats,
) -> dict[str, Any]:
    frequency = host_frequency(kp, eps_host)
    found = {"plasma_frequency": frequency, "overflow": ~np.isfinite(frequency), "low_quality": False}
    if conductivity is None:
        return found
    quality = loss.plasma_quality_factor(cell == "hexagonal", a, b, wire_radius, conductivity, frequency)
    return found | {
        "quality_factor": quality,
        "overflow": ~np.isfinite(frequency + quality),
        "low_quality": quality < LEAST_QUALITY,
    }


def _patches(kp: Floats, a: Floats, gap: Floats | None, spacing: Floats | None) -> tuple[Any, Any]:
    return (1.0, 1.0) if gap is None or spacing is None else medium.patch_loading(kp, a, gap, spacing)


def of_permittivity(
    kp: Floats,
    cell: str,
    a: Floats,
    b: Floats,
    wire_radius: Floats,
    structure: str,
    patch_gap: Floats | None,
    patch_spacing: Floats | None,
    eps_metal: Complexes | None,
    wire_impedance: Complexes | None,
    conductivity: Floats | None,
    eps_host: Floats,
    frequency: Floats,
    qx: Floats,
    qy: Floats,
    qz: Floats,
) -> dict[str, Any]:
    k = frequency / host_frequency(np.ones(()), eps_host)
    side = plasma.cell_side(cell == "hexagonal", a, b)
    kc = np.asarray((k / kp) ** 2, complex)
    contrast: Any = 1.0
    if eps_metal is not None:
        kc = kc - medium.metal_loading(side, wire_radius, eps_metal / eps_host)
        contrast = (eps_metal - eps_host) / (eps_metal + eps_host)
    if conductivity is not None:
        wire_impedance = loss.internal_impedance(wire_radius, conductivity, frequency)
    if wire_impedance is not None:
        kc = kc - medium.impedance_loading(side, k, eps_host, wire_impedance)
    slowing, transverse = _patches(kp, a, patch_gap, patch_spacing)
    if structure == "mesh":
        components, pole = medium.mesh(kc, qx / kp, qy / kp, qz / kp)
    else:
        components, pole = medium.uniaxial(kc, qz / kp, slowing, transverse)
    eps = {f"eps_{axes}": eps_host * np.asarray(value, complex) for axes, value in components.items()}
    return eps | {
        "slow_wave_factor": slowing,
        "pole": pole & np.isfinite(kc),
        "overflow": ~np.isfinite(sum(eps.values()) + slowing),
        "thick_wires": limits.thick_wires(cell, a, b, wire_radius, contrast),
        "across_patches": limits.across_patches(patch_gap, a, qx, qy),
        "along_patches": limits.along_patches(patch_spacing, qz),
        "short_wave": limits.short_wave(structure, a, b, qx, qy, qz) | limits.long_period(abs(qz), a, b),
        "long_period": limits.long_period(k, a, b, patch_spacing),
    }


def of_bands(
    kp: Floats,
    cell: str,
    a: Floats,
    b: Floats,
    wire_radius: Floats,
    structure: str,
    theory: str,
    patch_gap: Floats | None,
    patch_spacing: Floats | None,
    eps_host: Floats,
    qx: Floats,
    qz: Floats,
) -> dict[str, Any]:
    if structure == "mesh":
        k = bands.mesh(qx / kp, qz / kp)
    elif theory == "transfer_matrix" and patch_gap is not None and patch_spacing is not None:
        sheet = medium.sheet_length(a, patch_gap)
        k = bands.transfer_matrix(qx / kp, qz / kp, sheet * kp, patch_spacing * kp)
    else:
        k = bands.quasistatic(qx / kp, qz / kp, *_patches(kp, a, patch_gap, patch_spacing))
    frequency = k * np.asarray(host_frequency(kp, eps_host))[..., None]
    # Bare parallel wires are the same at every z, so their bands hold at any qz, and so at any frequency.
    bare = structure == "uniaxial" and patch_gap is None
    averaged = patch_spacing if theory == "quasistatic" else None
    return {
        "frequency": frequency,
        "overflow": ~np.isfinite(frequency).all(axis=-1),
        "thick_wires": limits.thick_wires(cell, a, b, wire_radius),
        "across_patches": limits.across_patches(patch_gap, a, qx, 0.0),
        "beyond_zone": limits.along_patches(averaged, qz),
        "short_wave": limits.short_wave(structure, a, b, qx, 0.0, qz),
        "long_period": not bare and limits.long_period(k[..., 1] * kp, a, averaged),
    }


def of_homogenization(
    kp: Floats,
    cell: str,
    a: Floats,
    b: Floats,
    wire_radius: Floats,
    eps_host: Floats,
    tolerance: Floats,
    qx: Floats,
    qy: Floats,
    qz: Floats,
) -> dict[str, Any]:
    across = lattice.lowest_mode(cell == "hexagonal", a, b, wire_radius, qx, qy)
    frequency = host_frequency(np.hypot(across, qz), eps_host)
    effective = host_frequency(np.hypot(np.hypot(kp, qz), np.hypot(qx, qy)), eps_host)
    error = abs(effective / frequency - 1.0)
    return {
        "error": error,
        "valid": error <= tolerance,
        "frequency": frequency,
        "frequency_effective": effective,
        "overflow": ~np.isfinite(error),
    }
