"""The S-parameters of flat, perfect metal on a board, by NGSolve's finite elements.

It runs in the peers' own environment, and speaks JSON. Lengths are in mm, and fields vary as exp(jωt).

The structure fills a box with electric walls across y and magnetic ones across x. These are plates or mirror
planes. Its ends along z are the ports of the TEM wave, with E along y. They must be so far from the board
that no other mode reaches them. With K = ∫ curl E · curl v, M = ∫ eps E · v, its part M_board in the board,
and a column of P for the normalised TEM field on each port:

    (K - k² M + j k² tan δ M_board + j k P Pᵀ) E = 2 j k P        S = Pᵀ E - 1        (1)
"""

import json
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import ngsolve as ng
import numpy as np
from netgen import occ

C0 = 299792458e3  # mm/s
#: Each layer of elements at an edge of the metal is this much thinner than the last.
LAYER_RATIO = 0.2
#: How fast elements may grow away from the metal, from 0 to 1. Netgen's default of 0.3 suits lower orders.
GRADING = 0.6
#: The sweep ends when a step changes no S by this much. That is far below the error of a mesh.
SWEEP_TOLERANCE = 1e-4
MOST_STEPS = 20
#: PARDISO, ordered by nested dissection, and without iterative refinement, which the sweep makes needless.
SOLVER = {"inverse": "pardiso", "flags": {"symmetric": True, "ordering": "metis", "refinement": 0}}

Operator = Callable[[np.ndarray], np.ndarray]


class Structure(NamedTuple):
    box: list[list[float]]  # the lowest and the highest corner
    board: list[list[float]]  # likewise; it is as far from one port as from the other
    metal: list[list[float]]  # the corners of one polygon on a face of the board
    eps: float
    loss_tangent: float


class System(NamedTuple):
    """The terms of (1). All are real, which makes the one factorization several times cheaper."""

    k0: float
    shifted: Operator  # K - k0² M
    inverse: Operator  # of that
    mass: Operator
    board_mass: Operator
    ports: np.ndarray  # Pᵀ


def make_mesh(structure: Structure, edge_size: float, layers: int) -> ng.Mesh:
    """Tetrahedra of `edge_size` along the metal's edges, which are then cut into ever thinner layers."""
    box, board = (occ.Box(*map(tuple, corners)) for corners in (structure.box, structure.board))
    box.faces.Min(occ.Y).name = box.faces.Max(occ.Y).name = "metal"
    box.faces.Min(occ.Z).name, box.faces.Max(occ.Z).name = "port1", "port2"
    board.mat("board")

    vertices = [occ.Vertex(occ.Pnt(*corner)) for corner in structure.metal]
    metal = occ.Face(occ.MakePolygon([*vertices, vertices[0]]))
    metal.name = "metal"
    for edge in metal.edges:
        on_a_wall = np.isclose([edge.center[axis] for axis in range(3)], structure.box).any()
        if not on_a_wall:  # there the metal goes on in its mirror image, and the field is smooth
            edge.maxh, edge.hpref, edge.vertices.hpref = edge_size, 1, 1

    geometry = occ.OCCGeometry(occ.Glue([box - board, box * board, metal]))
    mesh = ng.Mesh(geometry.GenerateMesh(grading=GRADING))
    mesh.RefineHP(layers, LAYER_RATIO)
    return mesh


def on_arrays(matrix: ng.BaseMatrix) -> Operator:
    given, product = matrix.CreateRowVector(), matrix.CreateColVector()

    def apply(vector: np.ndarray) -> np.ndarray:
        given.FV().NumPy()[:] = vector
        product.data = matrix * given
        return product.FV().NumPy().copy()

    return apply


def assemble(structure: Structure, space: ng.FESpace, k0: float) -> System:
    e, v = space.TnT()
    eps = space.mesh.MaterialCF({"board": structure.eps}, default=1)
    shifted, mass, board_mass = (
        ng.BilinearForm(form, symmetric=True, symmetric_storage=True, check_unused=False).Assemble().mat
        for form in (
            (ng.curl(e) * ng.curl(v) - k0**2 * eps * e * v) * ng.dx,
            eps * e * v * ng.dx,
            eps * e * v * ng.dx("board"),
        )
    )
    width, height, _ = np.ptp(structure.box, axis=0)
    ports = [ng.LinearForm(v.Trace()[1] * ng.ds(name)).Assemble() for name in ("port1", "port2")]
    return System(
        k0=k0,
        shifted=on_arrays(shifted),
        inverse=on_arrays(shifted.Inverse(space.FreeDofs(), **SOLVER)),
        mass=on_arrays(mass),
        board_mass=on_arrays(board_mass),
        ports=np.array([port.vec.FV().NumPy() for port in ports]) / np.sqrt(width * height),
    )


def projections(system: System) -> Iterator[list[np.ndarray]]:
    """K - k0² M, M_board and P on a growing basis, in which M is the identity.

    The basis is the Krylov space of the ports, so each step adds a term of the lossless field's Taylor series
    about k0. Projecting the loss on it errs by the order of tan² δ.
    """
    basis: list[np.ndarray] = []
    times_mass: list[np.ndarray] = []
    times_shifted, times_board = [], []
    sources = list(system.ports)
    for _ in range(MOST_STEPS):
        for source in sources:
            field = system.inverse(source)
            for earlier, weights in 2 * list(zip(basis, times_mass, strict=True)):  # twice, for rounding
                field -= earlier * (weights @ field)
            weights = system.mass(field)
            norm = np.sqrt(field @ weights)
            basis.append(field / norm)
            times_mass.append(weights / norm)
            times_shifted.append(system.shifted(basis[-1]))
            times_board.append(system.board_mass(basis[-1]))
        sources = times_mass[-len(sources) :]
        yield [np.inner(basis, columns) for columns in (times_shifted, times_board, system.ports)]


def fast_sweep(system: System, loss_tangent: float, wavenumbers: np.ndarray) -> np.ndarray:
    """S[frequency, out, in] at the ports, from one factorization."""
    k, last = wavenumbers[:, None, None], np.inf
    for shifted, board_mass, ports in projections(system):
        lossless = shifted - (k**2 - system.k0**2) * np.eye(len(shifted))
        matrix = lossless + 1j * k**2 * loss_tangent * board_mass + 1j * k * ports @ ports.T
        s = ports.T @ np.linalg.solve(matrix, 2j * k * ports) - np.eye(2)  # (1)
        if np.abs(s - last).max() < SWEEP_TOLERANCE:
            return s
        last = s
    raise RuntimeError(f"The sweep has not converged in {MOST_STEPS} steps. Give it a narrower band.")


def solve(
    structure: Structure, frequency: list[float], order: int, edge_size: float, layers: int
) -> dict[str, Any]:
    """S at the board's ends, and the CPU time from the drawing to it."""
    start = time.process_time()
    k = 2 * np.pi * np.array(frequency) / C0
    space = ng.HCurl(make_mesh(structure, edge_size, layers), order=order, dirichlet="metal")
    s = fast_sweep(assemble(structure, space, float(k.mean())), structure.loss_tangent, k)
    feed_length = structure.box[1][2] - structure.board[1][2]
    s *= np.exp(2j * k * feed_length)[:, None, None]
    return {
        "seconds": time.process_time() - start,
        "unknowns": space.FreeDofs().NumSet(),
        "real": s.real.tolist(),
        "imag": s.imag.tolist(),
    }


if __name__ == "__main__":
    ng.SetNumThreads(1)
    request = json.load(sys.stdin)
    print(json.dumps(solve(Structure(**request["structure"]), request["frequency"], **request["mesh"])))
