"""The kernel of `pattern.transmission`: each design is meshed once, and solved for all its waves."""

import collections
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..constants import MU0
from ..numerics.compiled import Booleans, Complexes, Floats
from ..propagation import retrieval
from ..propagation.phase import DECIBELS
from ..quantities import exceeds, host_wavenumber
from . import limits
from .design import Design, Entry, is_layer, read_design
from .harmonics import Harmonics
from .layout import Layout, shared_layout, without_impedances
from .limits import BuildError
from .meshing import MeshedSheet, mesh_design
from .metal import OVERLAP
from .rule import Rule
from .scattering import scattering_matrices
from .waves import AZIMUTH, FREQUENCY, INCIDENCE_ANGLE, along_board, incident_waves

_WAVE_INPUTS = ("frequency", "incidence_angle", "azimuth")
#: Metal under this share of its narrowest feature moves a resonance by less than the mesh's own error.
_FLAT = 0.01
#: Metal of fewer skin depths lets the field in. It is a judgement.
_SKIN_DEPTHS = 3.0
#: A slab that turns more than this share of the field into the other polarization has no scalar eps and mu.
_MOST_CROSS_POLAR = 0.01
_ON_THE_BOUND = 1 - 1e-9  # a round-number design on a bound is beyond it


def transmission(
    stack: np.ndarray,
    sweep: np.ndarray,
    a: Floats,
    b: Floats,
    lattice_angle: Floats,
    eps_front: Floats,
    eps_back: Floats,
    refinement: Floats,
    frequency: Floats,
    incidence_angle: Floats,
    azimuth: Floats,
    polarization: np.ndarray,
) -> dict[str, Any]:
    """The outputs and the masks of the model's limits."""
    of_design = np.broadcast_arrays(stack, sweep, a, b, lattice_angle, eps_front, eps_back, refinement)
    *of_wave, is_tm, designs = np.broadcast_arrays(
        frequency, incidence_angle, azimuth, np.asarray(polarization) == "tm", _numbered(of_design)
    )
    rows, found = np.stack([array.ravel() for array in of_wave], axis=1), _empty(designs.size)
    by_layout = collections.defaultdict(list)
    for first, points in _groups(designs.ravel()):
        own_stack, own_sweep, *numbers = (array.flat[first] for array in of_design)
        by_layout[without_impedances(own_stack), *numbers].append((own_stack, own_sweep, points))
    for key, members in by_layout.items():
        for own_stack, own_sweep, points in members:
            layout, numbers = shared_layout(key, own_sweep["frequency"]), list(key[1:])
            own = _one_design(layout, own_stack, own_sweep, numbers, rows[points], is_tm.ravel()[points])
            for name, values in own.items():
                found[name][points] = values
    return {name: values.reshape(designs.shape) for name, values in found.items()}


def check(stack: Sequence[Entry], sweep: Mapping[str, Floats], **inputs: Any) -> None:
    """Raise the `BuildError` of a design that holds a mistake."""
    try:
        design = read_design(
            stack, *(inputs[key] for key in ("a", "b", "lattice_angle", "eps_front", "eps_back"))
        )
        rule = Rule(inputs["refinement"])
        mesh_design(design, rule, top_frequency(design, _sweep_rows(sweep)))
    except BuildError as error:
        if error.limit in limits.MISTAKES:
            raise


def _numbered(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """For each point, the flat position of the first with the same numbers and the same objects."""
    columns = [
        list(map(id, array.flat)) if array.dtype == object else array.ravel().tolist() for array in arrays
    ]
    firsts: dict[tuple[Any, ...], int] = {}
    numbers = [firsts.setdefault(key, n) for n, key in enumerate(zip(*columns, strict=True))]
    return np.reshape(numbers, arrays[0].shape)


def _groups(numbers: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    order = np.argsort(numbers, kind="stable")
    for points in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
        yield int(numbers[points[0]]), points


def _empty(count: int) -> dict[str, np.ndarray]:
    matrix = [f"s{ports}{cross}" for ports in (11, 21, 12, 22) for cross in ("", "_cross")]
    blanks = {
        complex(np.nan, np.nan): (*matrix, "eps_retrieved", "mu_retrieved", "q_retrieved"),
        np.nan: ("insertion_loss", "return_loss", "absorption", "reflection_phase", "axial_ratio"),
    }
    found = {name: np.full(count, blank) for blank, names in blanks.items() for name in names}
    return found | {limit.name: np.zeros(count, bool) for limit in limits.LIMITS}


def _sweep_rows(sweep: Mapping[str, Floats]) -> Floats:
    return np.unique(np.stack([sweep[name] for name in _WAVE_INPUTS], axis=1), axis=0)


def _impossible(design: Design, rows: Floats) -> dict[str, Booleans]:
    """The masks of the waves that have no result."""
    k = design.wavenumber(rows[:, FREQUENCY])
    return {
        limits.GRAZING.name: ~(abs(rows[:, INCIDENCE_ANGLE]) < np.pi / 2 * _ON_THE_BOUND),
        limits.TOO_LOW.name: ~(k >= 2 * np.pi * limits.SMALLEST_CELL * _ON_THE_BOUND),
        limits.TOO_HIGH.name: exceeds(k * design.layers.largest_index, Rule().cutoff),
    }


def _possible(design: Design, rows: Floats) -> Booleans:
    return np.isfinite(rows[:, AZIMUTH]) & ~np.any(list(_impossible(design, rows).values()), axis=0)


def top_frequency(design: Design, sweep: Floats) -> float:
    """The frequency for which a design is meshed: the highest of its whole sweep that has a result."""
    least = 2 * np.pi * limits.SMALLEST_CELL / design.wavenumber(1.0)
    return float(sweep[_possible(design, sweep), FREQUENCY].max(initial=least))


def _one_design(
    layout: Layout,
    stack: Sequence[Entry],
    sweep: Mapping[str, Floats],
    numbers: Sequence[float],
    rows: Floats,
    is_tm: Booleans,
) -> dict[str, Any]:
    *cell, refinement = numbers
    swept = _sweep_rows(sweep)
    try:
        design, rule = read_design(stack, *cell), Rule(refinement)
        sheets = layout.sheets(design, rule, top_frequency(design, swept))
    except BuildError as error:
        return {error.limit.name: True}

    s, is_possible = np.full((len(rows), 4, 4), complex(np.nan, np.nan)), _possible(design, rows)
    harmonics = Harmonics.within(rule.cutoff, design.lattice)
    distinct, where = np.unique(rows[is_possible], axis=0, return_inverse=True)
    if sheets and len(distinct):
        board = layout.board(design, rule)
        s[is_possible] = scattering_matrices(design, board, distinct, swept[_possible(design, swept)])[where]
    elif len(distinct):
        s[is_possible] = incident_waves(design, harmonics.vectors[:1], distinct).bare[where]

    masks = _impossible(design, rows) | _doubts(design, rule, sheets, harmonics, rows)
    outputs = _outputs(s, is_tm, design.layers.ground, masks[limits.TOTAL_REFLECTION.name])
    return outputs | masks | (_retrieved(design, rows, outputs) if _is_symmetric_slab(stack, design) else {})


def _doubts(
    design: Design, rule: Rule, sheets: Sequence[MeshedSheet], harmonics: Harmonics, rows: Floats
) -> dict[str, Any]:
    """The masks of the limits that leave a result."""
    layers, k, kt = design.layers, design.wavenumber(rows[:, FREQUENCY]), along_board(design, rows)
    leaving = k * np.sqrt(layers.open_eps.max())  # a harmonic that is shorter leaves the board
    others = harmonics.vectors[1:] if sheets else np.empty((0, 2))
    has_lobe = np.zeros(len(rows), bool)
    for vector in others[np.hypot(*others.T) <= 2 * leaving.max()]:
        has_lobe |= np.hypot(*(kt + vector).T) * _ON_THE_BOUND < leaving
    return {
        limits.LARGE_CELL.name: bool(sheets)
        & exceeds(k * layers.largest_index, limits.HIGHEST_COMPARED * rule.cutoff),
        limits.GRATING_LOBE.name: has_lobe,
        limits.TOTAL_REFLECTION.name: np.hypot(*kt.T) > k * np.sqrt(layers.open_eps.min()),
        limits.FINE_FEATURE.name: any(sheet.is_too_fine for sheet in sheets),
        limits.THICK_METAL.name: any(
            exceeds(_relative_thickness(design, one), limits.THICKEST) for one in sheets
        ),
        limits.PENETRATED_METAL.name: np.any(
            [_is_penetrated(design, one, rows[:, FREQUENCY]) for one in sheets], 0
        ),
    }


def _relative_thickness(design: Design, meshed: MeshedSheet) -> float:
    """That of a sheet's metal, over its narrowest strip or gap, or a layer beside it."""
    interface, metal = meshed.sheet.interface, meshed.metal
    beside = design.layers.thickness[max(0, interface - 1) : interface + 1]
    least = min(metal.strip, metal.gap + 3 * OVERLAP, beside.min(initial=np.inf))
    return float(meshed.sheet.surface.metal_thickness / design.unit / least)


def _is_penetrated(design: Design, meshed: MeshedSheet, frequency: Floats) -> Booleans:
    """Equation (25) keeps the magnetic field out of the metal."""
    surface = meshed.sheet.surface
    if surface.conductivity is None or _relative_thickness(design, meshed) < _FLAT:
        return np.zeros(len(frequency), bool)
    return surface.metal_thickness * np.sqrt(np.pi * frequency * MU0 * surface.conductivity) < _SKIN_DEPTHS


def _outputs(s: Complexes, is_tm: Booleans, has_ground: bool, is_evanescent: Booleans) -> dict[str, Any]:
    points, same, other = np.arange(len(s)), is_tm.astype(int), 1 - is_tm.astype(int)
    found = {}
    for out, into in ((1, 1), (2, 1), (1, 2), (2, 2)):
        found[f"s{out}{into}"] = s[points, 2 * (out - 1) + same, 2 * (into - 1) + same]
        found[f"s{out}{into}_cross"] = s[points, 2 * (out - 1) + other, 2 * (into - 1) + same]
    reflected, passed = (abs(found[name]) ** 2 + abs(found[f"{name}_cross"]) ** 2 for name in ("s11", "s21"))
    leaving = "s11" if has_ground else "s21"
    left, right = (abs(found[leaving] + hand * found[f"{leaving}_cross"]) for hand in (1j, -1j))
    return found | {
        "insertion_loss": -DECIBELS * np.log(abs(found["s21"])),
        "return_loss": -DECIBELS * np.log(abs(found["s11"])),
        "absorption": 1 - reflected - np.where(is_evanescent, 0.0, passed),
        "reflection_phase": np.angle(found["s11"]),
        "axial_ratio": DECIBELS * np.log((left + right) / abs(left - right)),
    }


def _is_symmetric_slab(stack: Sequence[Entry], design: Design) -> bool:
    layers = design.layers
    is_palindrome = list(stack) == list(stack)[::-1] and layers.eps[0] == layers.eps[-1]
    return bool(is_palindrome and not layers.ground and any(map(is_layer, stack)))


def _retrieved(design: Design, rows: Floats, found: Mapping[str, Complexes]) -> dict[str, Complexes]:
    """Of the uniform slab with the same S-parameters, on the branch nearest to the bare layers' phase."""
    layers, frequency = design.layers, rows[:, FREQUENCY]
    slab = retrieval.invert(found["s11"], found["s21"])
    bare = design.wavenumber(frequency) * (np.sqrt(layers.eps[1:-1]) @ layers.thickness)
    q = retrieval.nearest_branch(slab.phase, bare) / (layers.depths[-1] * design.unit)
    port = retrieval.Port(host_wavenumber(frequency, np.ones(())), np.zeros(()), layers.eps[0].real)
    eps, mu = retrieval.transverse_electric(slab.impedance, q, port)
    cross_polar = np.hypot(abs(found["s11_cross"]), abs(found["s21_cross"]))
    holds = (rows[:, INCIDENCE_ANGLE] == 0) & (cross_polar < _MOST_CROSS_POLAR)
    values = {"eps_retrieved": eps, "mu_retrieved": mu, "q_retrieved": q}
    return {name: np.where(holds, value, complex(np.nan, np.nan)) for name, value in values.items()}
