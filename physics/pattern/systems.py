"""The moment method's equations for some of a board's currents: a symmetry class, or a span within one."""

import numpy as np
from scipy import sparse

from ..numerics.compiled import Complexes, Floats, Integers
from .board import Board, TestedRows
from .currents import SCALAR, SCALAR_LOSS, VECTOR, Currents, Spectra, X, Y
from .matrices import add_exact_harmonics, current_spectra, port_responses, static_matrix
from .symmetry import SymmetryClass
from .waves import Waves


def coupling(spectra: Spectra, size: int, waves: Waves) -> Complexes:
    """[wave, current, port]. Twice it drives the currents in (18), and minus it receives them in (19)."""
    means = np.zeros((size, 2 * len(spectra.first)), complex)
    for sheet, (own, rows) in enumerate(spectra.by_sheet()):
        means[own, 2 * sheet : 2 * sheet + 2] = rows[:, :, 0].real
    return means @ waves.feed.swapaxes(1, 2)


def real_product(real: Floats | sparse.sparray, columns: Complexes) -> Complexes:
    """A real matrix times a complex one, at half the cost of a complex product."""
    return np.ascontiguousarray(real @ np.ascontiguousarray(columns).view(float)).view(complex)


def _with_room(array: Floats, filled: int, needed: int) -> Floats:
    """An array of at least that many rows, of which the first are kept. Doubling it spares most copies."""
    if needed <= len(array):
        return array
    larger = np.empty((2 * needed, *array.shape[1:]))
    larger[:filled] = array[:filled]
    return larger


class FullSystem:
    """All the currents of one symmetry class. Its waves have the board's ``harmonics``, each so many times.

    Attributes:
        currents: On all triangles. ``fields`` is their sparse matrix.
        tested: The same on the tested rows, with their weights. ``tests`` is their sparse matrix, transposed.
        lumped: The matrix by which each of a wave's lumped impedances enters (7).
    """

    def __init__(
        self, board: Board, members: SymmetryClass, rows: TestedRows, harmonics: Integers, counts: Floats
    ) -> None:
        self.size, self.rows, self.areas = members.size, rows, board.areas
        function = board.functions.owner
        is_member = members.sign[function] != 0
        function, triangle = function[is_member], board.functions.triangle[is_member]
        values = board.functions.values[is_member] * members.sign[function, None]
        owner, weight = members.current[function], rows.weight[triangle]
        self.currents = Currents.collect(owner, triangle, values, self.size)
        kept = weight > 0
        weighted = values[kept] * weight[kept, None]
        self.tested = Currents.collect(owner[kept], rows.row[triangle[kept]], weighted, self.size)
        self.fields, self.tests = (
            self.currents.fields(len(rows.row)),
            self.tested.fields(len(rows.triangles)).T,
        )

        vectors, transforms = board.harmonics.vectors[harmonics], board.transforms.take(harmonics, axis=2)
        spectra = current_spectra(self.currents, transforms, vectors)
        spectra *= np.sqrt(counts)
        starts = np.append(0, np.maximum.accumulate((members.current + 1) * (members.sign != 0)))[
            board.starts
        ]
        self.spectra = Spectra(spectra, starts, starts[:-1])

        self.lumped = [
            (self.fields.T @ sparse.diags_array(weights.ravel()) @ self.fields).tocoo()
            for weights in board.surfaces.values()
        ]
        for load in board.loads:
            at = [members.current[load]] if members.sign[load] else []
            self.lumped.append(sparse.coo_array((np.ones(len(at)), (at, at)), (self.size, self.size)))

    def currents_of(self, waves: Waves) -> Complexes:
        """[wave, current, port], each wave from a factorization of its own."""
        drive = 2 * coupling(self.spectra, self.size, waves)  # (18)
        return np.array([np.linalg.solve(self._matrix(waves[n : n + 1]), own) for n, own in enumerate(drive)])

    def solve(self, waves: Waves) -> Complexes:
        """What these currents add to S: equation (19)."""
        return -coupling(self.spectra, self.size, waves).swapaxes(1, 2) @ self.currents_of(waves)

    def _matrix(self, wave: Waves) -> Complexes:
        """Z of one wave: equation (7)."""
        matrix, jk = np.empty((self.size, self.size), complex), complex(0, wave.k[0])
        parts = matrix.view(float).reshape(self.size, self.size, 2)
        static_matrix(self.tested, self.currents, self.rows.static, wave.kt[0], 1 / jk, jk, parts)
        add_exact_harmonics(self.spectra, wave.directions, wave.impedances, matrix[None])
        for impedance, item in zip(wave.lumped[0], self.lumped, strict=True):
            matrix[item.row, item.col] += impedance * item.data
        return matrix


class ReducedSystem:
    """A full system on the span of some real currents, which can grow: equation (21).

    ``used`` has those of D, X and Y that are part of the charge (6) of any wave that it will get.
    ``static`` has the full system's static matrices, in the precision that it needs.
    """

    def __init__(self, full: FullSystem, used: Integers, static: np.ndarray) -> None:
        self.full, self.used, self.static, self.size = full, used, static, 0
        self._parts = len(static) - 1  # of P: the real one, and with loss the imaginary one
        # These two have room to spare. For each current, on the tested rows: each part of P times each used
        # field, and then L times X and Y.
        self._potentials = np.empty((0, self._parts * len(used) + 2, len(full.rows.triangles)))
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
        full, old, count, used = self.full, self.size, new.shape[1], len(self.used)
        if not count:
            return
        self.size += count
        self._span, self._potentials = (
            _with_room(own, old, self.size) for own in (self._span, self._potentials)
        )
        self._span[old : self.size] = new.T
        spectra = [
            real_product(new[own].T, values.reshape(len(values), self._spectra.shape[3] * 2))
            for own, values in full.spectra.by_sheet()
        ]
        self._spectra = np.hstack([self._spectra, np.reshape(spectra, (len(spectra), count, 2, -1))])

        static, rows = self.static, full.rows.triangles
        fields = (full.fields @ new).reshape(-1, 3, count).T.copy()  # [current, D or X or Y, triangle]
        charges, currents = (
            part.reshape(-1, static.shape[2]).astype(static.dtype)
            for part in (fields[:, self.used], fields[:, X:])
        )
        products = [charges @ part.T for part in static[SCALAR::SCALAR_LOSS]] + [currents @ static[VECTOR].T]
        self._potentials[old : self.size] = np.hstack(
            [part.reshape(count, -1, len(rows)) for part in products]
        )

        tested = (fields[:, :, rows] * full.rows.weight[rows]).reshape(-1, len(rows))
        pairs = tested @ self._potentials[: self.size].reshape(-1, len(rows)).T
        pairs = pairs.reshape(count, 3, self.size, -1).transpose(1, 3, 0, 2)  # [field, potential, new, all]
        of_charges = pairs[self.used, :used] + (1j * pairs[self.used, used:-2] if self._parts > 1 else 0)
        terms = np.empty((len(self._terms), self.size, self.size), complex)
        terms[:, :old, :old] = self._terms
        terms[:, old:] = [
            *of_charges.reshape(used**2, count, -1),
            pairs[X, -2] + pairs[Y, -1],
            *((item @ new).T @ self.span for item in full.lumped),
        ]
        # Each is symmetric, but that the product of two fields is the transpose of theirs in the other order.
        partner = np.append(np.arange(used**2).reshape(used, used).T, np.arange(used**2, len(terms)))
        terms[:, :old, old:] = terms[partner, old:, :old].swapaxes(1, 2)
        self._terms = terms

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
        full, used, (_, count, columns) = self.full, len(self.used), weights.shape
        flat, jk = weights.reshape(self.size, count * columns), np.repeat(1j * waves.k, columns)
        charge = np.repeat(waves.charge_factors[:, self.used], columns, axis=0).T
        parts = real_product(self._potentials[: self.size].reshape(self.size, -1).T, flat)
        parts = parts.reshape(*self._potentials.shape[1:], -1)
        of_charges = parts[:used] + 1j * parts[used:-2] if self._parts > 1 else parts[:used]
        potential = sum(part * factor for part, factor in zip(of_charges, charge / jk, strict=True))
        field = np.zeros((parts.shape[1], 3, count * columns), complex)
        field[:, X], field[:, Y] = jk * parts[-2], jk * parts[-1]
        for which, factor in zip(self.used, charge.conj(), strict=True):
            field[:, which] += factor * potential
        found = real_product(full.tests, field.reshape(-1, count * columns))

        cos, sin = waves.directions.swapaxes(0, 1)[:, :, None]
        sheets = len(self._spectra)
        spectra = flat.T @ self._spectra.reshape(sheets, self.size, -1)
        x, y = np.moveaxis(spectra.reshape(sheets, count, columns, 2, -1), 3, 0)
        modes = np.array([cos * y - sin * x, cos * x + sin * y])
        te, tm = np.einsum("wijmh,mjwch->miwch", waves.impedances, modes)
        exact = np.concatenate([cos * tm - sin * te, cos * te + sin * tm], axis=-1)
        for own_field, (own, values) in zip(exact, full.spectra.by_sheet(), strict=True):
            own_field = own_field.reshape(count * columns, -1).conj()
            found[own] += (values.reshape(len(values), own_field.shape[1]) @ own_field.T).conj()

        currents = real_product(self.span, flat) if full.lumped else flat
        for impedance, item in zip(waves.lumped.T, full.lumped, strict=True):
            found += real_product(item, currents) * np.repeat(impedance, columns)
        return found.reshape(full.size, count, columns)
