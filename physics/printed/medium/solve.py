"""Many points at once: SI arrays in, SI arrays out.

Points are grouped by what they share: a design has one set of currents, whatever its loss, feeds and
frequency. The latest designs are kept, since a long sweep of frequencies arrives in several calls.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...constants import C0, EPS0
from ...numerics.compiled import Floats, Integers
from ...numerics.lapack import one_blas_thread
from ...propagation.relative_frequency import RELATIVE, both_frequencies
from ...propagation.verdict import REGIMES
from ...quantities import exceeds
from ..geometry import GUIDE, LATTICE, Design, design_of, in_periods
from . import feeds, local, mean_field, sample
from .algebra import Numbers, transposed
from .chain import cell_matrices, chain
from .condensed import NEAR_BRAGG
from .network import Network
from .reduction import RANGE, Reduced, reduce
from .strips import LOSS_NAMES, LOSSLESS, Loss, loss_of, whole_basis
from .table import tabulate
from .verdict import Zone
from .waves import bloch_phase

T = TypeVar("T")
Values = Mapping[str, Any]

#: The least k times the longest period. Below it, rounding hides the loops beside the charges.
LEAST_PHASE = 1e-4
#: The feeds are cut off within this share of their cut-off too, where their admittance is all but 0.
_AT_CUTOFF = 1e-9
_BATCH = 50  # frequencies. More leave the processor's cache, and fewer spend their time in Python
_BATCH_ENTRIES = 20_000  # likewise, of a cell's scattering matrices together
_WAVE_VECTORS = 32  # likewise
_KEPT = 4  # designs, of some 20 MB each

_GEOMETRY = (
    *("a", "b", "c", "substrate_eps", "substrate_thickness", "metal_thickness", "capacitance"),
    *("ring_size", "strip_width", "ring_gap", "split_width", "wire_width"),
)


class Prepared:
    """One design's few currents, and what is built on them as it is asked for."""

    def __init__(self, design: Design, lumped: float, whole_zone: bool) -> None:
        self.design, self.lumped = design, lumped
        self.reduced: Reduced = reduce(
            whole_basis(design, lumped, whole_zone and not design.wire), whole_zone
        )
        self.strips = self.reduced.strips
        self._kept: dict[str, tuple[Any, Any]] = {}

    def _latest(self, name: str, key: Any, build: Callable[[], T]) -> T:
        kept = self._kept.get(name)
        if kept is None or kept[0] != key:
            kept = self._kept[name] = key, build()
        found: T = kept[1]
        return found

    def period(self) -> mean_field.Period:
        return self._latest("period", None, lambda: mean_field.period(self.design))

    def zone(self) -> Zone:
        return self._latest(
            "zone", None, lambda: Zone(self.reduced, self.period(), self.long_waves(LOSSLESS))
        )

    def network(self, loss: Loss, ends: tuple[float, float, float] | None = None) -> Network:
        """``ends`` has the feeds' permittivity and width, and the margin of board before them."""

        def build() -> Network:
            margin = ends[2] if ends else None
            cells = self._latest("chain", margin, lambda: chain(self.reduced, margin))
            return Network(cells, self.reduced.resonance, loss, feeds.ends(cells, *ends) if ends else None)

        return self._latest("network", (loss, ends), build)

    def long_waves(self, loss: Loss) -> local.LongWaves:
        return self._latest("long waves", loss, lambda: local.LongWaves(self.reduced, self.period(), loss))

    def expansion(self, k: Floats, loss: Loss) -> local.Expansion:
        return self.long_waves(loss).expansion(k)

    def at_phase(self, phase_y: float) -> Reduced:
        """The currents for a phase along y. Only a wire makes them depend on it."""
        if not (self.design.wire and phase_y):
            return self.reduced
        whole = self._latest("whole", None, lambda: whole_basis(self.design, self.lumped, True))
        return self._latest("phase", phase_y, lambda: reduce(whole, True, phase_y, self.reduced.top))


@lru_cache(maxsize=_KEPT)
def prepared(design: Design, lumped: float, whole_zone: bool) -> Prepared | None:
    """None if the rules do not resolve the metal, so that its energy is not positive."""
    try:
        return Prepared(design, lumped, whole_zone)
    except np.linalg.LinAlgError:
        return None


def prepare_one(values: Values, whole_zone: bool) -> Prepared | None:
    """From the inputs of one design. Without the ``whole_zone``, its currents hold for qy = 0."""
    lumped = 0.0 if values.get("capacitance") is None else EPS0 * values["c"] / values["capacitance"]
    return prepared(in_periods(design_of(values)), float(lumped), whole_zone)


class Group(NamedTuple):
    """Points that share a design and some further inputs, which ``values`` holds as single numbers."""

    cell: Prepared
    values: Values
    places: Integers
    k: Floats  # of each point, in units of 1/c


class Points:
    """A call's points in a flat row, and their results."""

    def __init__(self, values: Values) -> None:
        # The ranges of interpolation follow from the design alone, so the rest of the sweep is not needed.
        self.values = {name: value for name, value in values.items() if name != "sweep"}
        numbers = {
            name: value for name, value in self.values.items() if isinstance(value, np.ndarray | np.floating)
        }
        self.shape = np.broadcast_shapes(*(np.shape(value) for value in numbers.values()))
        self.flat = {name: np.broadcast_to(value, self.shape).ravel() for name, value in numbers.items()}
        self.size = math.prod(self.shape)
        self.results: dict[str, np.ndarray] = {}

    def expect(self, fill: Any, *names: str, shape: tuple[int, ...] = ()) -> None:
        self.results |= {name: np.full((self.size, *shape), fill) for name in names}

    def put(self, index: Integers, **found: Any) -> None:
        for name, value in found.items():
            self.results[name][index] = value

    def finished(self) -> dict[str, Any]:
        return {name: value.reshape(self.shape + value.shape[1:]) for name, value in self.results.items()}

    def split(self, index: Integers, *names: str) -> Iterator[tuple[dict[str, float], Integers]]:
        """Those points, by their values of whichever of these inputs are given."""
        names = tuple(name for name in names if name in self.flat)
        columns = np.array([self.flat[name][index] for name in names]).reshape(len(names), len(index))
        order = np.lexsort(columns) if names else np.arange(len(index))
        starts = np.flatnonzero((np.diff(columns[:, order], axis=1) != 0).any(axis=0)) + 1
        for part in np.split(order, starts) if len(index) else ():
            yield dict(zip(names, columns[:, part[0]].tolist(), strict=True)), index[part]

    def groups(self, *shared: str, whole_zone: bool = False) -> Iterator[Group]:
        """The points that can be solved, by design and the ``shared`` inputs.

        It puts in the resonance, the frequency in both its forms, and the masks of the limits on it.
        """
        self.expect(np.nan, "f0", "frequency", RELATIVE)
        self.expect(False, "unresolved", "frequency_too_low", "frequency_too_high", "beyond_basis")
        for geometry, index in self.split(np.arange(self.size), *_GEOMETRY):
            values = {**self.values, **geometry}
            if (cell := prepare_one(values, whole_zone)) is None:
                self.put(index, unresolved=True)
                continue
            design, per_hertz = cell.design, 2 * math.pi * geometry["c"] / C0
            given: list[Any] = [
                self.flat[name][index] if name in self.flat else None for name in ("frequency", RELATIVE)
            ]
            f0 = np.array(cell.reduced.resonance / per_hertz)
            frequencies = both_frequencies(given[0], given[1], f0)
            k = frequencies["frequency"] * per_hertz
            low, high = (
                k * max(design.a, design.b, 1.0) < LEAST_PHASE,
                k >= cell.reduced.highest * (1 - 1e-12),
            )
            self.put(index, f0=f0, **frequencies, frequency_too_low=low, frequency_too_high=high)
            self.put(index, beyond_basis=~high & exceeds(frequencies[RELATIVE], RANGE))
            for more, part in self.split(index[~low & ~high], *shared):
                yield Group(cell, values | more, part, self.results["frequency"][part] * per_hertz)


def _batches(k: Numbers, size: int = _BATCH) -> Iterator[tuple[Numbers, Integers, Integers]]:
    """The distinct k, a few at a time; the points that have one of them; and which one."""
    order = np.argsort(k, kind="stable")
    distinct, starts, place = np.unique(k[order], return_index=True, return_inverse=True)
    ends = np.append(starts, len(k))
    for first in range(0, len(distinct), size):
        here = slice(ends[first], ends[min(first + size, len(distinct))])
        yield distinct[first : first + size], order[here], place[here] - first


def _network_batches(network: Network, k: Floats) -> Iterator[tuple[Numbers, Integers, Integers]]:
    """`_batches`, each of which lies within one range of the network."""
    numbers, channels = network.range_of(k), len(network.cells.crosswise) + network.cells.measure[0].shape[1]
    size = min(max(_BATCH_ENTRIES // channels**2, 1), _BATCH)
    for number in np.unique(numbers):
        among = np.flatnonzero(numbers == number)
        for some, chosen, place in _batches(k[among], size):
            yield some, among[chosen], place


def permittivity(values: Values) -> dict[str, Any]:
    points = Points(values)
    points.expect(complex(np.nan, np.nan), "eps", shape=(3, 3))
    # A wire's currents hold for one qy.
    shared = (*LOSS_NAMES, "qy") if values.get("wire_width") is not None else LOSS_NAMES
    with one_blas_thread():
        for cell, given, index, k in points.groups(*shared, whole_zone=True):
            q = np.stack([points.flat[name][index] for name in ("qx", "qy", "qz")], axis=1) * given["c"]
            turned = bool(cell.design.wire and q[0, 1] < 0)  # eps(-q) is the transpose, and so exactly
            q = -q if turned else q
            strips, loss = cell.at_phase(q[0, 1] * cell.design.b).strips, loss_of(given)
            distinct, which = np.unique(q, axis=0, return_inverse=True)
            for numbers, among, row in _batches(which.ravel(), _WAVE_VECTORS):
                table = tabulate(strips, distinct[numbers])
                for some, chosen, column in _batches(k[among], max(1, _WAVE_VECTORS // len(numbers))):
                    needed, place = np.unique(row[chosen], return_inverse=True)
                    eps = mean_field.permittivity(strips, cell.period(), table.rows(needed), some, loss)
                    points.put(index[among[chosen]], eps=(transposed(eps) if turned else eps)[column, place])
    return points.finished()


def medium(values: Values) -> dict[str, Any]:
    points = Points(values)
    points.expect(complex(np.nan, np.nan), *local.Tensors._fields, shape=(3, 3))
    with one_blas_thread():
        for cell, given, index, k in points.groups(*LOSS_NAMES, whole_zone=True):
            for some, chosen, place in _batches(k):
                found = local.tensors(cell.expansion(some, loss_of(given)))
                points.put(index[chosen], **{name: value[place] for name, value in found._asdict().items()})
    return points.finished()


def homogenization(values: Values) -> dict[str, Any]:
    """From the Bragg frequency on there is no medium, and the errors are 1."""
    points = Points(values)
    points.expect(REGIMES.index("bragg") + 1, "regime")
    points.expect(1.0, "error_dynamic", shape=(3,))
    points.expect(np.nan, "chi_dynamic")
    points.expect(False, "near_bragg")
    with one_blas_thread():
        for cell, _, index, k in points.groups(whole_zone=True):
            points.put(index, near_bragg=k > NEAR_BRAGG * cell.reduced.highest)
            for some, chosen, place in _batches(k):
                parts = cell.expansion(some, LOSSLESS)
                errors, regime = cell.zone().compare(parts, some)
                chi = local.tensors(parts).mu[:, 0, 0].real - 1
                points.put(
                    index[chosen], regime=regime[place], error_dynamic=errors[place], chi_dynamic=chi[place]
                )
    return points.finished()


def propagation(values: Values) -> dict[str, Any]:
    """``phase`` is q c."""
    points = Points(values)
    points.expect(complex(np.nan, np.nan), "phase")
    with one_blas_thread():
        for cell, given, index, k in points.groups(*LOSS_NAMES):
            network = cell.network(loss_of(given))
            for some, chosen, place in _network_batches(network, k):
                coupling = network(some).coupling
                following = cell_matrices(network.cells, coupling)[1]
                points.put(
                    index[chosen],
                    phase=bloch_phase(network.cells, coupling, following, network.loss.any)[place],
                )
    return points.finished()


def _feed_cutoffs(design: Design, width: float) -> tuple[float, float]:
    """The wavenumbers at which the feed's mode starts to travel, and the next that the cells can excite."""
    if design.setting == GUIDE:
        return math.pi / width, min(2 * math.pi / width, math.pi / design.b)
    longest = max(design.a, design.b)
    return 0.0, (2 if design.setting == LATTICE else 1) * math.pi / longest


def transmission(values: Values) -> dict[str, Any]:
    points = Points(values)
    points.expect(complex(np.nan, np.nan), "phase", "s11", "s21", "s22")
    points.expect(np.nan, "converted")
    points.expect(False, "feed_cut_off", "overmoded_feed")
    with one_blas_thread():
        for cell, given, index, k in points.groups(*LOSS_NAMES, "eps_feed", "feed_width", "board_margin"):
            width, margin = (
                (given["feed_width"] or given["a"]) / given["c"],
                given["board_margin"] / given["c"],
            )
            cutoffs = np.divide(_feed_cutoffs(cell.design, width), math.sqrt(given["eps_feed"]))
            travels = k > cutoffs[0] * (1 + _AT_CUTOFF)
            points.put(index, feed_cut_off=~travels, overmoded_feed=k > cutoffs[1])
            network, index = cell.network(loss_of(given), (given["eps_feed"], width, margin)), index[travels]
            for some, chosen, place in _network_batches(network, k[travels]):
                here, (coupling, ends) = index[chosen], network(some)
                first, following = cell_matrices(network.cells, coupling)
                counts, which = np.unique(
                    np.round(points.flat["cells"][here]).astype(int), return_inverse=True
                )
                found = sample.responses(ends, first, following, counts)
                points.put(here, **{name: value[which, place] for name, value in found._asdict().items()})
                points.put(
                    here, phase=bloch_phase(network.cells, coupling, following, network.loss.any)[place]
                )
    return points.finished()
