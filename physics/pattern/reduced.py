"""The moment method's equations on a span of some currents: the snapshots, or those of an iteration."""

import numpy as np

from ..numerics.compiled import Complexes, Floats, Integers
from ..numerics.products import real_product
from .currents import SCALAR, SCALAR_LOSS, VECTOR, Spectra, X, Y
from .matrices import add_exact_harmonics, port_responses
from .systems import FullSystem, coupling
from .waves import Waves


def _with_room(array: Floats, filled: int, needed: int) -> Floats:
    """An array of at least that many rows, of which the first are kept. Doubling it spares most copies."""
    if needed <= len(array):
        return array
    larger = np.empty((2 * needed, *array.shape[1:]), array.dtype)
    larger[:filled] = array[:filled]
    return larger


class ReducedSystem:
    """A full system on the span of some real currents, which can grow: equation (21).

    ``used`` has those of D, X and Y that are part of the charge (6) of any wave that it will get.
    ``static`` has the full system's static matrices, in the precision that it needs.
    """

    def __init__(self, full: FullSystem, used: Integers, static: np.ndarray) -> None:
        self.full, self.used, self.static, self.size = full, used, static, 0
        # These two have room to spare. For each current, on the tested rows: P's real part times each used
        # field, with loss its imaginary part too, and then L times X and Y.
        self._potentials = np.empty((0, (len(static) - 1) * len(used) + 2, static.shape[1]), static.dtype)
        self._span = np.empty((0, full.size))
        self._spectra = np.empty((len(full.spectra.first), 0, *full.spectra.values.shape[1:]), complex)
        self._terms = np.empty((len(used) ** 2 + 1 + len(full.lumped), 0, 0), complex)
        self._far_terms = np.empty((0, 0, 0), complex)

    @property
    def span(self) -> Floats:
        """Its currents, as columns."""
        return self._span[: self.size].T

    @property
    def spectra(self) -> Spectra:
        starts = self.size * np.arange(len(self._spectra) + 1, dtype=np.int64)
        return Spectra(self._spectra.reshape(-1, *self._spectra.shape[2:]), starts, 0 * starts[1:])

    def extend(self, new: Floats) -> None:
        """Add some columns to the span. The terms of (7) are projected only for them."""
        old, count = self.size, new.shape[1]
        if not count:
            return
        self.size += count
        self._span = _with_room(self._span, old, self.size)
        self._span[old : self.size] = new.T
        spectra = [
            real_product(new[own].T, values.reshape(len(values), 2 * values.shape[2]))
            for own, values in self.full.spectra.by_sheet()
        ]
        self._spectra = np.hstack([self._spectra, np.reshape(spectra, (len(spectra), count, 2, -1))])
        fields = (self.full.fields @ new).reshape(-1, 3, count).T.astype(self.static.dtype, order="C")
        self._potentials = _with_room(self._potentials, old, self.size)
        self._potentials[old : self.size] = self._potentials_of(fields)

        terms = np.empty((len(self._terms), self.size, self.size), complex)
        terms[:, :old, :old] = self._terms
        terms[:, old:] = [
            *self._static_rows(fields),
            *((item @ new).T @ self.span for item in self.full.lumped),
        ]
        # Each is symmetric, but that the product of two fields is the transpose of theirs in the other order.
        used = len(self.used)
        partner = np.append(np.arange(used**2).reshape(used, used).T, np.arange(used**2, len(terms)))
        terms[:, :old, old:] = terms[partner, old:, :old].swapaxes(1, 2)
        self._terms = terms

    def _potentials_of(self, fields: np.ndarray) -> np.ndarray:
        """``fields`` is [current, D or X or Y, triangle]."""
        _, rows, triangles = self.static.shape
        charges, currents = fields[:, self.used].reshape(-1, triangles), fields[:, X:].reshape(-1, triangles)
        products = [charges @ part.T for part in self.static[SCALAR::SCALAR_LOSS]]
        products.append(currents @ self.static[VECTOR].T)
        return np.hstack([part.reshape(len(fields), -1, rows) for part in products])

    def _static_rows(self, fields: np.ndarray) -> list[np.ndarray]:
        """Between some currents and the whole span: P for each pair of used fields, and then L."""
        rows = self.full.rows.triangles
        tested = fields[:, :, rows] * self.full.rows.weight[rows].astype(fields.dtype)
        pairs = tested.reshape(-1, len(rows)) @ self._potentials[: self.size].reshape(-1, len(rows)).T
        scalar, a_x, a_y = self._split(pairs.reshape(len(fields), 3, self.size, -1).transpose(3, 1, 0, 2))
        return [*scalar.swapaxes(0, 1)[self.used].reshape(-1, len(fields), self.size), a_x[X] + a_y[Y]]

    def _split(self, potentials: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Along the first axis: the scalar potential of each used field, and the vector one along x and y."""
        real, imaginary = potentials[: len(self.used)], potentials[len(self.used) : -2]
        return real + 1j * imaginary if len(imaginary) else real, potentials[-2], potentials[-1]

    def interpolate_from(self, nodes: Waves) -> None:
        """Make the terms that `Waves.far_weights` weigh, for the span as it is now."""
        at_nodes = np.zeros((len(nodes), self.size, self.size), complex)
        add_exact_harmonics(self.spectra, nodes.directions, nodes.impedances, at_nodes)
        self._far_terms = at_nodes

    def matrices(self, waves: Waves) -> Complexes:
        """Z[wave]: equation (7)."""
        charge, jk = waves.charge_factors[:, self.used], 1j * waves.k[:, None]
        products = (charge.conj()[:, :, None] * charge[:, None]).reshape(len(waves), -1) / jk
        factors = np.hstack([products, jk, waves.lumped])
        # A product for each wave, so that its rounding does not depend on the other waves.
        matrices = factors[:, None] @ self._terms.reshape(len(self._terms), -1)
        matrices = matrices.reshape(len(waves), self.size, self.size)
        if waves.far_weights.size:
            terms = self._far_terms.reshape(len(self._far_terms), -1)
            matrices += real_product(waves.far_weights[:, None], terms).reshape(matrices.shape)
        if self.size:
            add_exact_harmonics(self.spectra, waves.directions, waves.impedances, matrices)
        return matrices

    def solve(self, waves: Waves, earlier: int) -> Complexes:
        """[2, wave, out, in]: what these currents add to S, and what that many do without the later ones."""
        return 2 * port_responses(self.matrices(waves), coupling(self.spectra, self.size, waves), earlier)

    def full_product(self, waves: Waves, weights: Complexes) -> Complexes:
        """Z V c of the full system as [current, wave, column], for the weights c[span, wave, column]."""
        _, count, columns = weights.shape
        flat = np.ascontiguousarray(weights).reshape(self.size, count * columns)
        found = self._static_product(waves, flat) + self._exact_product(waves, flat)
        if self.full.lumped:
            currents = real_product(self.span, flat)
            for impedance, item in zip(waves.lumped.T, self.full.lumped, strict=True):
                found += real_product(item, currents) * np.repeat(impedance, columns)
        return found.reshape(self.full.size, count, columns)

    def _static_product(self, waves: Waves, weights: Complexes) -> Complexes:
        """The second and third term of (7). ``weights`` has equally many columns for each wave."""
        columns = weights.shape[1] // len(waves)
        jk, charge = (
            np.repeat(1j * waves.k, columns),
            np.repeat(waves.charge_factors.T[self.used], columns, 1),
        )
        kept = self._potentials[: self.size]
        sums = kept.reshape(self.size, -1).T @ weights.view(float).astype(kept.dtype)
        scalar, a_x, a_y = self._split(sums.astype(float).view(complex).reshape(*kept.shape[1:], -1))
        potential = sum(part * factor for part, factor in zip(scalar, charge / jk, strict=True))
        field = np.zeros((len(a_x), 3, len(jk)), complex)
        field[:, X], field[:, Y] = jk * a_x, jk * a_y
        for which, factor in zip(self.used, charge.conj(), strict=True):
            field[:, which] += factor * potential
        return real_product(self.full.tests, field.reshape(-1, len(jk)))

    def _exact_product(self, waves: Waves, weights: Complexes) -> Complexes:
        """Its first term."""
        sheets, (cos, sin) = len(self._spectra), waves.directions.swapaxes(0, 1)[:, :, None]
        spectra = weights.T @ self._spectra.reshape(sheets, self.size, -1)
        x, y = np.moveaxis(spectra.reshape(sheets, len(waves), -1, *self._spectra.shape[2:]), 3, 0)
        modes = np.array([cos * y - sin * x, cos * x + sin * y])  # [mode, sheet, wave, column, harmonic]
        te, tm = np.einsum("wijmh,mjwch->miwch", waves.impedances, modes)
        fields = np.concatenate([cos * tm - sin * te, cos * te + sin * tm], axis=-1).reshape(spectra.shape)
        # Conjugating the field and the product spares a conjugate copy of F.
        products = [
            values.reshape(len(values), field.shape[1]) @ field.conj().T
            for field, (_, values) in zip(fields, self.full.spectra.by_sheet(), strict=True)
        ]
        return np.concatenate(products).conj()
