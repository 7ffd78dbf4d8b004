"""The isofrequency contour of a dipole lattice in a plane of its zone, as a list of arcs.

The contour of a local medium is a straight line in the squares of the two components of q, and the
lattice's is nearly one. So it is traced, by marching squares, as arcs that are straight in those squares:
a coarse mesh then errs only in proportion to how far the lattice is from local. The mesh grows from the scale
of k to that of the zone, and a crossing that the nodes leave in doubt is refined on the Ewald sum.

The plane is spanned by ``axis`` (x or y) and z; for the xy plane, swap the periods b and c. Units are those
of `.ewald`, and only the first quadrant is traced.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from ..numerics.compiled import Floats, jit, kernel
from ..numerics.roots import bracket, narrow
from .bands import inverse_polarizability, load
from .ewald import Cell, constant, harmonic, move, new_cell
from .interaction import ROW, Row, new_row, store, sum_row

#: The most arcs that a mesh can hold. An arc is a row (u0^2, v0^2, u1^2, v1^2) in units of k^2.
MAX_ARCS = 2 * ROW * ROW

#: s is raised by this factor, so that no node of the mesh lies on a pole for round-number inputs.
OFF_ROUND = 1 + 1.234e-11

_SCALES = 8  # to an octave of k, so that the pitch along z is within 4.4 % of the one asked for
_MOST_BEND = 0.5  # from twice this, a parabola turns back within its side
_VECTOR = 8  # the floats in the widest vector. A row that ends on a whole one takes a third less time

Mesh: TypeAlias = Any  # a record of the type below
_MESH = np.dtype(
    [
        ("size", "i8", 2),
        ("line", "f8", (2, ROW)),
        ("value", "f8", (ROW, ROW)),
        ("tables", "f8", 4),  # the periods and the level of the cell whose factors the row holds
        ("stored", "f8", ROW),  # and the qz of each of its columns
        ("crossing", "f8", (2, ROW, ROW)),  # the square of the coordinate, on the side that leaves each node
    ],
    align=True,
)


def new_mesh() -> Mesh:
    """It remembers what a `Row` holds, so it must always be used with the same one."""
    return np.zeros(1, _MESH)[0]


@kernel
def rule(mesh: Mesh, cell: Cell, s: float, axis: int, pitch: float) -> None:
    """Lay lines about ``pitch`` max(q, k) apart, and closer where light lines fold back into the zone.

    One lies at half the zone's edge. Two flank qx = k, where two branches can nearly touch. Those across
    z are the same for nearby frequencies, which then share their factors of the sum.
    """
    k = math.sqrt(s)
    pitch = 0.9973 * max(pitch / min(max(1.0, 8 * k / math.pi - 6), 4.0), 0.05)  # no node on the light line
    for side in range(2):
        edge = cell.edge[2 if side else axis]
        if side:
            k = 2.0 ** (round(_SCALES * math.log2(k)) / _SCALES)
        growth = max(pitch, math.log(edge / k) / 50)
        flank = k * (1 - 1e-6) if side == 0 and axis == 0 and k < edge * (1 - 2e-6) else edge
        q, count = 0.0, 1
        mesh.line[side, 0] = q
        while q < edge:
            stop = min(edge / 2 if q < edge / 2 else edge, flank if q < flank else edge)
            if q == flank:
                stop = min(stop, k * (1 + 1e-6))
            steps = np.ceil(
                (stop - q) / min(pitch * k if q < flank and q < k else growth * q, pitch * edge / 2)
            )
            q = edge if count == ROW - 1 else q + (stop - q) / steps if steps > 1 else stop
            mesh.line[side, count] = q
            count += 1
        mesh.size[side] = count


@jit(forceinline=True)
def _antidote(cell: Cell, s: float, axis: int, u: float, v: float) -> float:
    """A factor that cancels the poles of C: s - K^2 for the nearest one, changing sign at each."""
    return s - u * u - v * v if s < math.pi**2 else _nearest_pole(cell, s, axis, u, v)


@jit
def _nearest_pole(cell: Cell, s: float, axis: int, u: float, v: float) -> float:
    k, nearest, sign = math.sqrt(s), math.inf, -1.0
    for n in range(int(k / (2 * cell.edge[1 - axis])) + 1):  # K and -K across the plane are one pole
        across = (2 * n * cell.edge[1 - axis]) ** 2 - s
        for i in range(int(k / cell.edge[axis]) + 1):
            pair = across + harmonic(u, cell.edge[axis], i) ** 2
            for j in range(int(k / cell.edge[2]) + 1):
                gap = pair + harmonic(v, cell.edge[2], j) ** 2
                nearest = min(nearest, abs(gap))
                if gap > 0.0:
                    break
                sign = -sign
    return sign * nearest


@jit
def _mismatch(cell: Cell, s: float, target: float, axis: int, u: float, v: float) -> float:
    """V (D - C) without its poles."""
    value = constant(cell, s, 0.0 if axis else u, u if axis else 0.0, v)[0]
    return (target - value) * _antidote(cell, s, axis, u, v)


@jit
def _fill(mesh: Mesh, cell: Cell, row: Row, s: float, target: float, axis: int) -> None:
    """Find `_mismatch` at every node."""
    columns = mesh.size[1]
    move(cell, s, 0.0, 0.0, cell.q[2] if cell.level else 0.0)
    for n, key in enumerate((cell.period[0], cell.period[1], cell.period[2], float(cell.level))):
        if mesh.tables[n] != key:
            mesh.tables[n] = key
            for j in range(ROW):
                mesh.stored[j] = -1.0
    for j in range(columns):
        if mesh.stored[j] != mesh.line[1, j]:
            mesh.stored[j] = mesh.line[1, j]
            move(cell, s, 0.0, 0.0, mesh.line[1, j])
            store(row, j, cell)
    for i in range(mesh.size[0]):
        u = mesh.line[0, i]
        move(cell, s, 0.0 if axis else u, u if axis else 0.0, cell.q[2])
        sum_row(row, (columns + _VECTOR - 1) // _VECTOR * _VECTOR, cell)
        for j in range(columns):
            mesh.value[i, j] = (target - row.value[j]) * _antidote(cell, s, axis, u, mesh.line[1, j])


@jit(forceinline=True)
def _interpolate(mesh: Mesh, side: int, fixed: int, n: int, tolerance: float) -> float:
    """The crossing after node n of a line, from the nodes alone; NaN if they leave it in doubt.

    The side's two nodes give one parabola with the node before them, and one with the node after. Their
    zeros must agree to a quarter of ``tolerance`` times the side. With one alone, the chord is the other.
    """
    lo, hi = mesh.line[side, n] ** 2, mesh.line[side, n + 1] ** 2
    f0 = mesh.value[fixed, n] if side else mesh.value[n, fixed]
    f1 = mesh.value[fixed, n + 1] if side else mesh.value[n + 1, fixed]
    before = bend = 0.0  # with t from 0 to 1 along the side, f = f0 + (f1 - f0) (t + bend t (t - 1))
    for m in (n - 1, n + 2):
        if 0 <= m < mesh.size[side]:
            t, f = (
                (mesh.line[side, m] ** 2 - lo) / (hi - lo),
                mesh.value[fixed, m] if side else mesh.value[m, fixed],
            )
            before, bend = bend, ((f - f0) / (f1 - f0) - t) / (t * (t - 1))
    if not (abs(bend - before) < (4 * tolerance if before == 0.0 else tolerance) and abs(bend) < _MOST_BEND):
        return math.nan
    bend, share = 0.5 * (bend + before) if before else bend, f0 / (f0 - f1)
    return lo + (hi - lo) * 2 * share / (1 - bend + math.sqrt((1 - bend) ** 2 + 4 * bend * share))


@jit(_nrt=False)
def _crossing(
    mesh: Mesh, cell: Cell, s: float, target: float, axis: int, tolerance: float, side: int, i: int, j: int
) -> float:
    """The square of the coordinate at which the contour cuts the side from node (i, j); NaN if it is lost."""
    fixed, n = (i, j) if side else (j, i)
    if s < math.pi**2:  # above that, `_antidote` has kinks
        found = _interpolate(mesh, side, fixed, n, tolerance)
        if not math.isnan(found):
            return found
    at, lo, hi = mesh.line[1 - side, fixed], mesh.line[side, n] ** 2, mesh.line[side, n + 1] ** 2
    search = bracket(lo, mesh.value[i, j], hi, mesh.value[i + 1 - side, j + side], 0.0)
    while not search.done:
        tried = search.x
        u, v = (at, math.sqrt(tried)) if side else (math.sqrt(tried), at)
        f = _mismatch(cell, s, target, axis, u, v)
        search = narrow(search, f if math.isfinite(f) else 0.0)  # a root that hugs a pole
        if abs(search.x - tried) < tolerance * (hi - lo):
            break
    return search.x


@kernel(_nrt=False)
def trace(
    mesh: Mesh, cell: Cell, row: Row, s: float, target: float, axis: int, tolerance: float, arcs: Floats
) -> int:
    """Fill ``arcs`` with the contour V Re C = ``target``, and return their number, or -1 on failure.

    A crossing is refined until a step is less than ``tolerance`` times its side; the error is then far less.
    """
    _fill(mesh, cell, row, s, target, axis)
    count = 0
    for i in range(mesh.size[0] - 1):
        fourth, third = mesh.value[i, 0] > 0.0, mesh.value[i + 1, 0] > 0.0
        for j in range(mesh.size[1] - 1):
            first, second = fourth, third  # the corners, round the square
            third, fourth = mesh.value[i + 1, j + 1] > 0.0, mesh.value[i, j + 1] > 0.0
            if (first == second) & (second == third) & (third == fourth):
                continue
            cuts = (first != second, second != third, third != fourth, fourth != first)
            for turn in range(4):
                side, at_i, at_j = turn & 1, i + (turn == 1), j + (turn == 2)
                if cuts[turn] and not ((turn == 0 and j) or (turn == 3 and i)):  # else a square before had it
                    found = _crossing(mesh, cell, s, target, axis, tolerance, side, at_i, at_j)
                    if math.isnan(found):
                        return -1
                    mesh.crossing[side, at_i, at_j] = found

            u0, u1, v0, v1 = mesh.line[0, i], mesh.line[0, i + 1], mesh.line[1, j], mesh.line[1, j + 1]
            # Go round the square and join the crossings in pairs. With four, the centre says where to start.
            start = 0
            if first == third and second == fourth:
                start = int((_mismatch(cell, s, target, axis, (u0 + u1) / 2, (v0 + v1) / 2) > 0.0) != first)
            us = (mesh.crossing[0, i, j], u1 * u1, mesh.crossing[0, i, j + 1], u0 * u0)
            vs = (v0 * v0, mesh.crossing[1, i + 1, j], v1 * v1, mesh.crossing[1, i, j])
            end = 0
            for turn in range(start, start + 4):
                if cuts[turn & 3]:
                    arcs[count, end], arcs[count, end + 1] = us[turn & 3] / s, vs[turn & 3] / s
                    count, end = count + end // 2, 2 - end
    return count


@jit(forceinline=True)
def clip(u0: float, v0: float, u1: float, v1: float, u_max: float, v_max: float) -> tuple[float, float]:
    """The fractions of the way along an arc between which it lies within the bounds; reversed if nowhere."""
    lo, hi = 0.0, 1.0
    for start, stop, bound in ((u0, u1, u_max), (v0, v1, v_max)):
        if start > bound and stop > bound:
            return 1.0, 0.0
        if start > bound:
            lo = max(lo, (bound - start) / (stop - start))
        elif stop > bound:
            hi = min(hi, (bound - start) / (stop - start))
    return lo, hi


@kernel(_nrt=False)
def local_arc(mu: float, axis: int, u_max: float, v_max: float, arcs: Floats) -> int:
    """Write the contour for 1 + chi = mu within the bounds as one arc. Returns 1, or 0 if there is none."""
    if axis == 1:
        if not 0.0 <= mu < math.inf:
            return 0
        u0, v0, u1, v1 = mu, 0.0, 0.0, mu
    elif mu > 0.0:  # an ellipse, v^2 = mu (1 - u^2)
        u0, v0, u1, v1 = 1.0, 0.0, max(1 - v_max / mu, 0.0), min(mu, v_max)
    else:  # a hyperbola
        u0, v0, u1, v1 = 1.0, 0.0, min(1 + v_max / abs(mu), u_max), min(mu * (1 - u_max), v_max)
        if u_max < 1.0:
            return 0
    lo, hi = clip(u0, v0, u1, v1, u_max, v_max)
    arcs[0, 0], arcs[0, 1] = u0 + lo * (u1 - u0), v0 + lo * (v1 - v0)
    arcs[0, 2], arcs[0, 3] = u0 + hi * (u1 - u0), v0 + hi * (v1 - v0)
    return int(lo <= hi)


def _join(arcs: Floats) -> list[Floats]:
    """Arcs that share ends, as curves of shape (n, 2)."""
    links: dict[tuple[float, ...], list[tuple[float, ...]]] = {}
    for arc in arcs.tolist():
        start, stop = tuple(arc[:2]), tuple(arc[2:])
        if start != stop:
            links.setdefault(start, []).append(stop)
            links.setdefault(stop, []).append(start)
    curves = []
    for start in sorted(links, key=lambda point: (len(links[point]) != 1, point)):  # loose ends first
        curve = [start]
        while links[curve[-1]]:
            curve.append(links[curve[-1]].pop())
            links[curve[-1]].remove(curve[-2])
        if len(curve) > 1:
            curves.append(np.array(curve))
    return curves


def exact_curves(
    a: float, b: float, c: float, k0: float, strength: float, k: float, axis: int
) -> list[Floats]:
    """The contour as curves of points (u, v) in rad/m, close enough together to draw. All in SI."""
    cell, row, mesh, arcs = new_cell(), new_row(), new_mesh(), np.empty((MAX_ARCS, 4))
    unit, resonance = load(cell, a, b, c, k0, strength)
    s, target = (k * unit) ** 2 * OFF_ROUND, inverse_polarizability(resonance, (k * unit) ** 2)
    rule(mesh, cell, s, axis, 0.08)
    count = trace(mesh, cell, row, s, target, axis, 1e-10, arcs)
    if count > 0:  # again, with the lines that are left spread over where the contour lies
        for side in range(2):
            seen = np.unique(np.sqrt(arcs[:count, side::2] * s))
            spare = ROW - mesh["size"][side]
            extra = np.quantile(seen, (np.arange(spare) + 0.5) / spare)
            lines = np.union1d(mesh["line"][side, : mesh["size"][side]], extra)
            mesh["size"][side], mesh["line"][side, : lines.size] = lines.size, lines
        count = trace(mesh, cell, row, s, target, axis, 1e-10, arcs)
    if count < 0:
        raise FloatingPointError("the isofrequency contour could not be traced")
    return [np.sqrt(curve * s) / unit for curve in _join(arcs[:count])]


def local_curves(mu: float, k: float, axis: int, edges: tuple[float, float]) -> list[Floats]:
    """Likewise for a local medium, within the zone's edges along the plane's two axes."""
    arc = np.empty((1, 4))
    if not local_arc(mu, axis, (edges[0] / k) ** 2, (edges[1] / k) ** 2, arc):
        return []
    share = np.sin(np.linspace(0, np.pi / 2, 129))[:, None] ** 2
    return [k * np.sqrt(np.maximum(arc[0, :2] * (1 - share) + arc[0, 2:] * share, 0))]


def compile_curves() -> None:
    """Compile what the two functions above need, on a cubic lattice just above its resonance."""
    exact_curves(1.0, 1.0, 1.0, 1.0, 0.1, 1.01, 0)
    local_curves(1.0, 1.0, 0, (math.pi, math.pi))
