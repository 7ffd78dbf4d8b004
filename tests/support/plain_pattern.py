"""A pattern's S-matrix in array-wise NumPy, by the equations of docs/theory/pattern.md.

It takes the mesh and its functions from the product, and nothing else. It has the method's own savings:
static matrices that are made once, each pair of triangles once, and a sweep on the span of a few snapshots.
It has no symmetry classes, iteration, compiled code or thick metal. Inputs are SI.
"""

import itertools

import numpy as np
import shapely
from scipy import sparse
from scipy.constants import c, mu_0
from scipy.fft import fht, fhtoffset
from scipy.special import betainc, roots_jacobi

from metasweep.physics.pattern.design import read_design
from metasweep.physics.pattern.meshing import mesh_design
from metasweep.physics.pattern.rule import Rule

CUTOFF = 12 * np.pi
REACH = 30 / CUTOFF
TABLE_ROWS = 2048
NUMBERS_AT_ONCE = 2**15  # so that the arrays stay in the processor's cache


def symmetric_rule(*orbits):
    """The barycentric nodes and the weights, from the repeated coordinate and the weight of each three."""
    nodes = [np.roll([1 - 2 * share, share, share], turn) for share, _ in orbits for turn in range(3)]
    return np.array(nodes), np.repeat([weight for _, weight in orbits], 3)


def collapsed_rule(count):
    (x, x_weights), (y, y_weights) = roots_jacobi(count, 1, 0), roots_jacobi(count, 0, 0)
    first, along = (grid.ravel() for grid in np.meshgrid((1 + x) / 2, (1 + y) / 2, indexing="ij"))
    nodes = np.column_stack([first, (1 - first) * along, (1 - first) * (1 - along)])
    return nodes, np.kron(x_weights, y_weights) / 4


THREE = symmetric_rule((1 / 6, 1 / 3))
SIX = symmetric_rule((0.445948490915965, 0.223381589678011), (0.091576213509771, 0.109951743655322))
FINE = collapsed_rule(5)
GAUSS = np.polynomial.legendre.leggauss(4)


def chunks(count, numbers_each):
    step = max(1, NUMBERS_AT_ONCE // numbers_each)
    return (slice(start, start + step) for start in range(0, count, step))


def grid_points(first, second, radius):
    """The orders of a lattice's points within a radius, and those points as x + jy, nearest first."""
    most = int(radius * max(abs(first), abs(second)) / abs((first.conjugate() * second).imag)) + 1
    orders = np.array(list(itertools.product(range(-most, most + 1), repeat=2)))
    points = orders @ [first, second]
    kept = np.argsort(abs(points))[: np.count_nonzero(abs(points) < radius * (1 + 1e-9))]
    return orders[kept], points[kept]


def voltages(layers, q, k, at):
    """v[i, j, TE or TM, ...] between some interfaces, and the lines' admittances: (9) and (10)."""
    gammas = [np.sqrt(q**2 - eps * k**2 + 1e-20j) for eps in layers.eps]
    lines = [np.array([gamma, eps / gamma]) for gamma, eps in zip(gammas, layers.eps, strict=True)]
    decays = [np.exp(-gamma * d) for gamma, d in zip(gammas[1:], layers.thickness, strict=False)]
    tanhs = [(1 - decay**2) / (1 + decay**2) for decay in decays]
    front, back, ratios = [lines[0]], [lines[-1] + 1e30 * layers.ground], []
    for y, tanh in zip(lines[1 : max(at) + 1], tanhs, strict=False):
        front.append(y * (front[-1] + y * tanh) / (y + front[-1] * tanh))
    for y, tanh, decay in zip(lines[-2:0:-1], tanhs[::-1], decays[::-1], strict=True):
        share = y / (y + back[0] * tanh)
        ratios.insert(0, share * (1 + tanh) * decay)
        back.insert(0, share * (back[0] + y * tanh))
    own = {i: 1 / (front[i] + back[i]) for i in at}
    return np.array(
        [[own[min(i, j)] * np.prod(ratios[min(i, j) : max(i, j)], 0) for j in at] for i in at]
    ), lines


def window(q):
    return betainc(6, 6, np.minimum(q / CUTOFF, 1))


def static_spectra(layers, q, at):
    """[i, j, kernel, q]: w Phi and w A of (12)."""
    v = voltages(layers, q, 0.0, at)[0]
    return np.stack([v[:, :, 1] / q**2, v[:, :, 0]], axis=2) * window(q)


class Table:
    """Functions of the distance, with values that are even in its root."""

    def __init__(self, radii, functions, span):
        wanted = np.maximum(span * np.linspace(0, 1, TABLE_ROWS + 1) ** 2, 1e-4 / CUTOFF)
        self.values = np.array([np.interp(wanted, radii, function) for function in functions])
        self.slopes, self.scale = np.diff(self.values, append=self.values[:, -1:]), TABLE_ROWS**2 / span

    def weighted(self, distance, weight):
        """[function, item]: the sum over the first axis of the weights times the functions."""
        position = np.minimum(np.sqrt(distance * self.scale), TABLE_ROWS)
        row = position.astype(int)
        position -= row
        pairs = zip(self.values, self.slopes, strict=True)
        return np.array(
            [np.einsum("ni,ni->i", v.take(row) + position * s.take(row), weight) for v, s in pairs]
        )


class Triangles:
    """Those of one sheet. A point is x + jy."""

    def __init__(self, xy):
        self.vertices = xy @ [1, 1j]
        self.centroid = self.vertices.mean(axis=1)
        self.arms = self.vertices - self.centroid[:, None]
        self.radius = abs(self.arms).max(axis=1)
        self.area = 1.5 * (self.arms[:, 0].conj() * self.arms[:, 1]).imag

    def transforms(self, orders, reciprocal):
        """The integrals of exp(j G.r) times 1, x and y from the centroid, each as [triangle, harmonic]."""
        arms, most = self.arms @ FINE[0].T, abs(orders).max()
        powers = []
        for vector in reciprocal:
            phase = np.exp(1j * (vector.conjugate() * (arms + self.centroid[:, None])).real)
            rising = np.cumprod(np.broadcast_to(phase, (most, *phase.shape)), axis=0)
            powers.append(np.concatenate([[np.ones_like(phase)], rising, rising[::-1].conj()]).swapaxes(0, 1))
        weights = self.area[:, None] * FINE[1]
        return [
            ((powers[0] * (weights * factor)[:, None]) @ powers[1].swapaxes(1, 2))[:, *orders.T]
            for factor in (1, arms.real, arms.imag)
        ]


def by_points(rule, table, arms, other_arms, apart):
    """The mean of g over pairs of triangles."""
    points, others = rule[0] @ arms.T + apart, rule[0] @ other_arms.T
    distance = abs(points[:, None] - others).reshape(-1, len(apart))
    return table.weighted(distance, np.outer(rule[1], rule[1]).reshape(-1, 1) / distance)


def by_sides(table, arms, other_arms, apart):
    """The mean over one triangle of the integral of g over the other: (15)."""
    step = np.roll(other_arms, -1, axis=1) - other_arms
    start = (other_arms[:, None] - (arms @ SIX[0].T + apart[:, None])[:, :, None]) * (abs(step) / step)[
        :, None
    ]
    height = np.where(abs(start.imag) > 1e-12, -start.imag, 1e-30)
    low, high = (
        np.arcsinh(along / abs(height)).ravel() for along in (start.real, start.real + abs(step)[:, None])
    )
    rules = 1 + ((high - low) / 3).astype(int)
    side = np.repeat(np.arange(len(rules)), rules)
    half = ((high - low) / (2 * rules))[side]
    middle = low[side] + half * (2 * (np.arange(len(side)) - (np.cumsum(rules) - rules)[side]) + 1)
    distance = abs(height.ravel()[side]) * np.cosh(middle + half * GAUSS[0][:, None])
    sums = table.weighted(distance, GAUSS[1][:, None] * half * (height * SIX[1][:, None]).ravel()[side])
    return np.array([np.bincount(side // 18, own, len(apart)) for own in sums])


def in_space(one, other, shifts, r_g, u):
    """[kernel, triangle, triangle]: the first term of (13)."""
    centres = one.centroid[:, None] - other.centroid
    i, j = np.triu_indices(len(centres)) if one is other else np.indices(centres.shape).reshape(2, -1)
    centres = centres[i, j]
    within = [np.flatnonzero(abs(centres - shift) <= REACH) for shift in shifts]
    pair = np.concatenate(within)
    apart = centres[pair] - np.repeat(shifts, list(map(len, within)))
    kind = np.digitize(abs(apart) / (one.radius[i] + other.radius[j])[pair], [1.1, 2.5])
    values = np.empty((len(u.values), len(pair)))
    for number, (rule, cost) in enumerate(((None, 100), (SIX, 36), (THREE, 9))):
        chosen = np.flatnonzero(kind == number)
        for own in (chosen[some] for some in chunks(len(chosen), cost)):
            m, n = i[pair[own]], j[pair[own]]
            arms, other_arms = one.arms[m], other.arms[n]
            if rule:
                values[:, own] = by_points(rule, r_g, arms, other_arms, apart[own]) * (
                    one.area[m] * other.area[n]
                )
            else:
                there, back = (
                    by_sides(u, arms, other_arms, apart[own]),
                    by_sides(u, other_arms, arms, -apart[own]),
                )
                values[:, own] = (one.area[m] * there + other.area[n] * back) / 2
    found = np.empty((len(values), len(one.area), len(other.area)))
    found[:, i, j] = sums = [np.bincount(pair, own, len(i)) for own in values]
    if one is other:
        found[:, j, i] = sums
    return found


class Cell:
    """All that depends on neither frequency nor angle. It is meshed for frequencies up to ``top``."""

    def __init__(self, stack, a, top, b=None, lattice_angle=np.pi / 2, eps_front=1.0, eps_back=1.0):
        self.design = design = read_design(stack, a, b or a, lattice_angle, eps_front, eps_back)
        meshes = mesh_design(design, Rule(), top)
        sheets = [Triangles(meshed.basis.triangles) for meshed in meshes]
        own_fields = [
            [meshed.basis.functions.field(part, len(sheet.area)).tocsr() for part in range(3)]
            for meshed, sheet in zip(meshes, sheets, strict=True)
        ]
        self.fields = [sparse.block_diag(blocks, format="csr") for blocks in zip(*own_fields, strict=True)]
        ends = np.cumsum([0, *(meshed.unknowns for meshed in meshes)])
        self.size, self.columns = ends[-1], list(itertools.starmap(slice, itertools.pairwise(ends)))

        reciprocal = [1, 1j] @ np.linalg.inv(design.lattice) * 2 * np.pi
        orders, self.harmonics = grid_points(*reciprocal, CUTOFF)
        transforms = [sheet.transforms(orders, reciprocal) for sheet in sheets]
        self.spectra = list(map(self._spectrum, transforms, own_fields))
        self.scalar, vector = self._static(sheets, [plain[:, 1:] for plain, _, _ in transforms])
        self.inductance = sum(field.T @ (field.T @ vector).T for field in self.fields[1:])
        self.lumped = list(self._lumped(meshes, sheets, own_fields))

    def _spectrum(self, transforms, fields):
        """F[x or y, harmonic, function]: (8)."""
        (plain, times_x, times_y), (d, x, y) = transforms, fields
        f = np.array([(x.T @ plain + d.T @ times_x / 2).T, (y.T @ plain + d.T @ times_y / 2).T])
        g = np.array([self.harmonics.real, self.harmonics.imag])[:, 1:, None]
        f[:, 1:] += g * (1j * (d.T @ plain).T[1:] - (g * f[:, 1:]).sum(axis=0)) / (g**2).sum(axis=0)
        return f

    def _static(self, sheets, transforms):
        """P and L: (13) and (14)."""
        layers, at = self.design.layers, self.design.interfaces
        is_lossy, step = layers.eps.imag.any(), 0.009
        grid, offset = np.exp(step * (np.arange(4096) - 2047.5)), fhtoffset(step, 1)
        radii = np.exp(offset) * grid / (1e4 * CUTOFF)
        on_grid, exact = (
            static_spectra(layers, q, at) for q in (1e4 * CUTOFF * grid, abs(self.harmonics[1:]))
        )
        if is_lossy:
            on_grid, exact = (np.concatenate([own, own[:, :, :1].imag], axis=2) for own in (on_grid, exact))
        span = REACH + 2 * max(sheet.radius.max() for sheet in sheets)
        farthest = max(abs(sheet.centroid).max() for sheet in sheets)
        shifts = grid_points(*self.design.lattice @ [1, 1j], REACH + 2 * farthest)[1]
        ends = np.cumsum([0, *(len(sheet.area) for sheet in sheets)])
        found = np.zeros((2 + is_lossy, ends[-1], ends[-1]))
        for i, j in itertools.combinations_with_replacement(range(len(sheets)), 2):
            if np.exp(-CUTOFF * layers.thickness[at[i] : at[j]].sum()) >= 1e-4:
                moments = fht(on_grid[i, j].real, step, 1, offset) / (2 * np.pi)
                tables = (
                    Table(radii, own / radii, span) for own in (np.gradient(moments, step, axis=1), moments)
                )
                block = in_space(sheets[i], sheets[j], shifts, *tables)
                left, right = (np.ascontiguousarray(transforms[n]).view(float) for n in (i, j))
                block -= left * np.repeat(exact[i, j].real, 2, axis=1)[:, None] @ right.T
                rows, columns = slice(*ends[i : i + 2]), slice(*ends[j : j + 2])
                found[:, rows, columns] = block
                if i != j:
                    found[:, columns, rows] = block.swapaxes(1, 2)
        return found[0] + 1j * found[2] if is_lossy else found[0], found[1]

    def _lumped(self, meshes, sheets, fields):
        """Each film and each load, as its impedance in ohm and the matrix that it multiplies."""
        for meshed, sheet, (d, x, y), own in zip(meshes, sheets, fields, self.columns, strict=True):
            place, loads = sparse.eye_array(self.size, format="csr")[own], meshed.sheet.loads
            if not meshed.sheet.surface.is_perfect:
                centroids = shapely.points(sheet.centroid.real, sheet.centroid.imag)
                weight = sheet.area * np.where(
                    shapely.dwithin(meshed.metal.area.boundary, centroids, meshed.sizes.rim), 1.1, 1
                )
                weight[len(weight) - 4 * len(loads) :] = 0
                parts = (x, weight), (y, weight), (d, weight * (abs(sheet.arms) ** 2).sum(axis=1) / 48)
                squares = sum(field.T @ sparse.diags_array(w) @ field for field, w in parts)
                yield meshed.sheet.surface.impedance, (place.T @ squares @ place).tocoo()
            for n, load in enumerate(loads, own.stop - len(loads)):
                yield load.circuit.impedance, sparse.coo_array(([1.0], ([n], [n])), (self.size, self.size))


class Sweep:
    """Some frequencies at one angle."""

    def __init__(self, cell, frequency, incidence_angle=0.0, azimuth=0.0):
        self.cell, design = cell, cell.design
        layers, self.k = design.layers, 2 * np.pi * frequency * design.unit / c
        along = self.k * np.sqrt(layers.eps[0].real) * np.sin(incidence_angle)
        kt, scale = along * np.exp(1j * azimuth), np.array([1j * self.k, -1j / self.k])
        self.charge = np.column_stack([np.ones(len(kt)), -1j * kt.real, -1j * kt.imag])  # (6)
        self.lumped = np.reshape([law(frequency) / (mu_0 * c) for law, _ in cell.lumped], (-1, len(kt))).T

        q = kt[:, None] + cell.harmonics
        self.z = np.moveaxis(
            voltages(layers, abs(q), self.k[:, None], design.interfaces)[0] * scale[..., None], 3, 0
        )
        q[:, 0] = np.exp(1j * azimuth)
        self.direction = q / abs(q)

        v, lines = voltages(layers, along, self.k, [0, len(layers.thickness), *design.interfaces])
        root = np.sqrt(np.array([lines[0], lines[-1]]) / scale)
        bare = 2 * root[:, None] * v[:2, :2] * scale * root
        self.bare = np.einsum("abpw,pq->wapbq", bare, np.eye(2)).reshape(-1, 4, 4) - np.eye(4)
        self.feed = np.moveaxis(v[2:, :2] * scale * root, -1, 0)  # [wave, sheet, side, TE or TM]

    def _complete(self, matrices, waves, spectra, columns):
        """Add the exact harmonics of (7). Returns the ports' coupling of (18), as [wave, current, port]."""
        cos, sin = self.direction[waves].real[:, :, None], self.direction[waves].imag[:, :, None]
        modes = [np.concatenate([cos * y - sin * x, cos * x + sin * y], axis=1) for x, y in spectra]
        z = self.z[waves].reshape(len(cos), len(modes), len(modes), -1, 1)
        ports = np.zeros((*matrices.shape[:2], 2, 2), complex)
        for i, own in enumerate(columns):
            field = np.zeros((*modes[i].shape[:2], matrices.shape[1]), complex)
            for j, other in enumerate(columns):
                field[:, :, other] += z[:, i, j] * modes[j]
            matrices[:, own] += modes[i].conj().swapaxes(1, 2) @ field
            ports[:, own] += (
                modes[i][:, :: cos.shape[1]].swapaxes(1, 2)[:, :, None] * self.feed[waves, i, None]
            )
        return ports.reshape(*matrices.shape[:2], 4)

    def in_full(self, wave):
        """S of one wave, and its currents."""
        cell, jk = self.cell, 1j * self.k[wave]
        charge = sum(
            factor * field for factor, field in zip(self.charge[wave], cell.fields, strict=True) if factor
        )
        matrix = (charge.conj().T / jk) @ (charge.T @ cell.scalar).T
        matrix.imag += jk.imag * cell.inductance
        for impedance, (_, item) in zip(self.lumped[wave], cell.lumped, strict=True):
            matrix[item.row, item.col] += impedance * item.data
        (ports,) = self._complete(matrix[None], [wave], cell.spectra, cell.columns)
        currents = np.linalg.solve(matrix, 2 * ports)
        return self.bare[wave] - ports.T @ currents, currents

    def _on_span(self, span, earlier):
        """A function that gives S of some waves on a span, and its change from that on the first columns."""
        cell, size = self.cell, span.shape[1]
        spectra = [spectrum @ span[own] for spectrum, own in zip(cell.spectra, cell.columns, strict=True)]
        fields = np.hstack([field @ span for field in cell.fields])
        charges = (
            (fields.T @ cell.scalar @ fields).reshape(3, size, 3, size).swapaxes(1, 2).reshape(9, size, size)
        )
        others = [span.T @ (item @ span) for item in (cell.inductance, *(item for _, item in cell.lumped))]
        terms, jk = np.concatenate([charges, others], dtype=complex), 1j * self.k[:, None]
        products = (self.charge.conj()[:, :, None] * self.charge[:, None]).reshape(-1, 9)
        factors = np.hstack([products / jk, jk, self.lumped])

        def solve(waves):
            found = []
            for own in (waves[some] for some in chunks(len(waves), len(cell.harmonics) * size)):
                matrices = np.tensordot(factors[own], terms, 1)
                ports = self._complete(matrices, own, spectra, [slice(None)] * len(spectra))
                pairs = ((matrices[:, :n, :n], ports[:, :n]) for n in (size, earlier))
                found.append([b.swapaxes(1, 2) @ np.linalg.solve(z, 2 * b) for z, b in pairs])
            now, before = np.concatenate(found, axis=1)
            return self.bare[waves] - now, abs(now - before).max(axis=(1, 2))

        return solve

    def reduced(self):
        """S[wave, out, in], with snapshots until the last changes it by under 1e-3: (21)."""
        waves = np.arange(len(self.k))
        taken, trial, span = (
            [0, waves[-1], int(0.382 * len(waves))],
            waves[3::6],
            np.empty((self.cell.size, 0)),
        )
        for number, wave in enumerate(taken):  # which grows
            currents, earlier = self.in_full(wave)[1], span.shape[1]
            new = currents.view(float) / np.linalg.norm(currents)
            for least in (1e-7, 0.5):
                vectors, sizes, _ = np.linalg.svd(new - span @ (span.T @ new), full_matrices=False)
                new = vectors[:, sizes > least]
            span = np.hstack([span, new])
            if number >= 2:
                solve = self._on_span(span, earlier)
                for tried in (trial, waves):
                    s, change = solve(tried)
                    change[np.isin(tried, taken)] = 0
                    if change.max() > 1e-3:
                        taken.append(tried[change.argmax()])
                        trial = np.union1d(trial, tried[np.argsort(change)[-16:]])
                        break
        return s


def scattering(frequency, incidence_angle=0.0, azimuth=0.0, **design):
    """S[frequency, out, in], in the order front TE, front TM, back TE, back TM."""
    return Sweep(Cell(top=frequency.max(), **design), frequency, incidence_angle, azimuth).reduced()
