"""The Galerkin method of docs/physics/printed.md in plain NumPy: the whole basis, every pair, no symmetry.

It is the second method of the tests and the baseline of the benchmark, for guides and lattices of everyday
proportions. What does not depend on the frequency is computed once. Lengths are in m, and a point is y + jz.
"""

import functools
import itertools

import numpy as np
from numpy.polynomial import legendre
from numpy.polynomial.polynomial import polyvander
from scipy import constants, optimize, special
from scipy.linalg import block_diag

S, WEIGHT = legendre.leggauss(6)
TAU, TAU_WEIGHT = legendre.leggauss(12)
TO_NODES = np.linalg.inv(np.vander(S, increasing=True)) / WEIGHT


def along(start, end, arc, s):
    """r and dr/ds on the filaments from start to end."""
    half = np.angle(end / start) / 2 if arc else 0
    r = start * np.exp(1j * half * (1 + s)) if arc else start + (end - start) * (1 + s) / 2
    return r, 1j * half * r if arc else np.broadcast_to((end - start) / 2, r.shape)


def strips(d, u):
    """Each strip's joints by filament, whether it is of arcs, its face, its width, and how it ends."""
    w, g, arc = d["strip_width"], d["split_width"], d["shape"] == "circle"
    outer = (d["ring_size"] - w) / 2
    second = {"single": [], "srr": [(outer - w - d.get("ring_gap", 0), -1, 1)], "bc_srr": [(outer, -1, -1)]}
    for middle, side, face in [(outer, 1, 1), *second[d["ring"]]]:
        r = middle + u * w / 2
        lip = (np.sqrt(r**2 - g**2 / 4) if arc else r) + 0.5j * g
        corners = [1j * r] if arc else [r + 1j * r, -r + 1j * r]
        tip = along(lip, corners[0], arc, 0.6 * min(w / abs(corners[0] - lip).mean(), 1) - 1)[0]
        half, back = (
            [lip, tip, *corners, -lip.conj()],
            [-lip, *np.conj(corners[::-1]), tip.conj(), lip.conj()],
        )
        joints = np.array(half + back + [lip] * ("capacitance" in d))
        ends = "bridged" if "capacitance" in d else "open"
        yield joints * side * (1j if d["split_axis"] == "z" else 1), arc, face, w, ends
    if "wire_width" in d:
        behind = outer - (w + d["ring_gap"]) / 2 if d["ring"] == "srr" else outer
        steps = int(np.ceil((d["b"] - 2 * behind) / min(d["b"], d["c"]) - 1e-9))
        y = np.linspace(behind, d["b"] / 2, steps + 1)
        z = d["c"] / 2 * (d["ring"] == "bc_srr") + u * d["wire_width"] / 2
        yield np.add.outer([*-y[::-1], 0, *y], 1j * z), False, -1, d["wire_width"], d["setting"]


def functions(joints, shifted, arc, ends, u):
    """The current and the charge of a strip's functions, by function and node, and how many are loops."""
    r, r_s = along(joints[:-1, :, None], joints[1:, :, None], arc, S)
    r_u = (along(shifted[:-1, :, None], shifted[1:, :, None], arc, S)[0] - r) / 1e-7
    metal, on = len(r) - (ends == "bridged"), np.eye(len(r))[:, :, None, None]
    p, t = legendre.legvander(S, 3).T, np.cos(np.outer(range(4), np.arccos(u)))[:, :, None]
    hats = [(on[i], on[i + 1]) for i in range(metal - 1)]
    hats += {"lattice": [(on[-1], on[0])], "guide": [(0, on[0]), (on[-1], 0)]}.get(ends, [])
    shapes = [(up * (1 + S) / 2 + down * (1 - S) / 2, (up - down) / 2 + 0 * S) for up, down in hats]
    shapes += [
        (on[i] * (p[n + 1] - p[n - 1]) / (2 * n + 1), on[i] * p[n]) for i in range(metal) for n in (1, 2)
    ]
    found = [(f * t[m] * r_s, rise * t[m]) for f, rise in shapes for m in range(3)]
    for i, n, m in np.ndindex(metal, 3, 2):
        found.append((on[i] * p[n] * (t[m + 2] - t[m]) / (2 * m + 2) * r_u, on[i] * p[n] * t[m + 1]))
    loops = len(found) - 9 * metal + (ends != "guide")
    if ends == "bridged":
        found.append((r_s, 0 * r.real))
    current, charge = (
        np.reshape(np.array(x) * WEIGHT / len(u), (len(found), -1)) for x in zip(*found, strict=True)
    )
    return r.ravel(), current, charge, loops


class Cell:
    def __init__(self, **inputs):
        d = self.d = {"shape": "circle", "split_axis": "y", "split_width": inputs["strip_width"]} | inputs
        self.t, self.sigma, self.guide = (
            d["substrate_thickness"],
            min(d["b"], d["c"]) / 8,
            d["setting"] == "guide",
        )
        u = self.u = np.cos((np.arange(5) + 0.5) * np.pi / 5)
        self.strips = list(strips(d, u))
        parts = [
            functions(a[0], b[0], a[1], a[4], u)
            for a, b in zip(self.strips, strips(d, u + 1e-7), strict=True)
        ]
        self.r = np.concatenate([part[0] for part in parts])
        self.strip = np.repeat(range(len(parts)), [len(part[0]) for part in parts])
        self.face = np.array([strip[2] for strip in self.strips])[self.strip]
        self.current, self.charge = (block_diag(*(part[n] for part in parts)) for n in (1, 2))
        self.loops, self.lumped = sum(part[3] for part in parts), np.zeros(len(self.charge))
        self.lumped[len(parts[0][1]) - 1] = constants.epsilon_0 / d.get("capacitance", np.inf)
        eta, n = (
            (d["substrate_eps"] - 1) / (d["substrate_eps"] + 1),
            np.arange(max(2, 7 * self.sigma // self.t + 1)),
        )
        self.depth, self.images = n * self.t, np.array([n < 2, np.r_[1 - eta, (1 - eta**2) * eta ** n[:-1]]])

    @functools.cached_property
    def near(self):
        return [self.near_part(shift) for shift in (0, 1)]

    def near_part(self, shift, along_y=(-1, 0, 1)):
        """L and P for the sources that are so many cells along z, and those along y together."""
        d, grid = self.d, 6 * self.sigma * np.linspace(1e-4, 1, 2000) ** 2
        apart = np.hypot.outer(grid, self.depth)
        each = special.erfc(apart / (2 * self.sigma)) / (4 * np.pi * apart) * grid[:, None]
        tables = np.array([each[:, face::2] @ self.images[:, face::2].T for face in (0, 1)])  # of R G(R)

        def kernels(distance, face):
            place = np.minimum((np.sqrt(distance / grid[-1]) - 1e-4) / (1 - 1e-4) * 1999, 1998)
            row, share = place.astype(int), (place % 1)[..., None]
            return (tables[face, row] * (1 - share) + tables[face, row + 1] * share) * (
                (distance < grid[-1]) / distance
            )[..., None]

        inductance = elastance = 0
        for m in along_y:
            seen, sign = self.r - m * d["b"] - 1j * shift * d["c"], -1 if self.guide and m else 1
            seen, columns = seen if sign > 0 else -seen.conj(), []
            for number, (joints, arc, face, width, _) in enumerate(self.strips):
                own = (self.strip == number)[:, None] & (
                    np.arange(len(seen))[:, None] // 6 % 5 == np.arange(5)
                )
                radius, other = own * width * np.sqrt(1 - self.u**2) / 20, (self.face != face).astype(int)
                for start, end in itertools.pairwise(joints):
                    distance = np.hypot(
                        abs(seen[:, None, None] - along(start[:, None], end[:, None], arc, S)[0]),
                        radius[..., None],
                    )
                    block = kernels(np.maximum(distance, grid[0]), other[:, None, None])
                    middle, slope = along(start, end, arc, 0.0)
                    i, j = np.nonzero(distance.min(-1) < abs(slope))
                    foot = (
                        np.angle(seen[i] / middle[j]) / abs(slope / middle)[j]
                        if arc
                        else ((seen[i] - middle[j]) / slope[j]).real
                    )
                    foot = np.clip(foot, -1, 1)
                    gap = np.hypot(abs(seen[i] - along(start[j], end[j], arc, foot)[0]), radius[i, j])
                    scale = np.hypot(gap, other[i] * self.t) / abs(slope[j])
                    low, high = np.arcsinh((-1 - foot) / scale), np.arcsinh((1 - foot) / scale)
                    tau = (high + low) / 2 + np.outer(TAU, (high - low) / 2)
                    s, ds = (
                        foot + scale * np.sinh(tau),
                        scale * np.cosh(tau) * np.outer(TAU_WEIGHT, (high - low) / 2),
                    )
                    distance = np.hypot(abs(seen[i] - along(start[j], end[j], arc, s)[0]), radius[i, j])
                    shapes = polyvander(s, 5) @ TO_NODES * ds[..., None]
                    block[i, j] = np.einsum(
                        "tpn,tpk->pnk", shapes, kernels(np.maximum(distance, grid[0]), other[i])
                    )
                    columns.append(block.reshape(len(seen), -1, 2))
            vector, scalar = np.concatenate(columns, 1).transpose(2, 0, 1).copy()
            y, z = self.current.real.copy(), self.current.imag.copy()
            inductance = inductance + y @ vector @ y.T + sign * z @ vector @ z.T
            elastance = elastance + sign * self.charge @ scalar @ self.charge.T
        return np.array([inductance, elastance])

    def frequency(self, q, number=1):
        """The frequency of that mode, counting those of zero frequency too."""
        d, sigma = self.d, self.sigma
        reach = 3.5 * max(1 / sigma, 2 / (d["a"] - self.t))
        ky, kz = np.meshgrid(
            np.arange(0 if self.guide else -60, 61) * np.pi / d["b"] * (2 - self.guide),
            q + 2 * np.pi / d["c"] * np.arange(-30, 31),
        )
        ky, kz = (x[np.hypot(ky, kz) <= reach][:, None] for x in (ky, kz))
        kt = np.maximum(np.hypot(ky, kz), 1e-4 / sigma)
        y, z = ky / kt, np.where(np.hypot(ky, kz) > 0, kz / kt, 1)
        across, wave = (
            ky * (self.r.real + d["b"] / 2),
            np.exp(1j * kz * self.r.imag) / np.sqrt(d["b"] * d["c"]),
        )
        for_y, for_z = (np.cos(across), 1j * np.sin(across)) if self.guide else [np.exp(1j * across)] * 2
        wave = wave * np.where(self.guide & (ky > 0), np.sqrt(2), 1)
        h, ahead = self.depth / (2 * sigma), np.exp(-1j * q * d["c"]) * self.near[1]
        transform = (
            np.exp(-kt * self.depth) * special.erfc(h - kt * sigma)
            - np.exp(kt * self.depth) * special.erfc(h + kt * sigma)
        ) / (8 * kt)
        near = self.near[0] / 2 + ahead
        inductance, elastance = near + near.conj().transpose(0, 2, 1)
        elastance, rows = elastance + np.diag(self.lumped), []
        for odd in (0, 1):
            on_y = (wave * for_y * self.face**odd) @ self.current.real.T
            on_z = (wave * for_z * self.face**odd) @ self.current.imag.T
            te, tm = z * on_y - y * on_z, y * on_y + z * on_z
            vector, scalar = (transform @ (self.images * (-1.0) ** (odd * np.arange(len(h)))).T).T
            inductance = inductance - (te.conj().T * vector) @ te - (tm.conj().T * vector) @ tm
            elastance = elastance - (tm.conj().T * scalar * kt[:, 0] ** 2) @ tm
            rows += [te, tm]
        rows, has_tm, kt = (
            np.concatenate(rows),
            (ky[:, 0] > 0) | (not self.guide),
            np.hypot(np.hypot(ky, kz), 1e-6 / d["c"])[:, 0],
        )
        real = abs(np.sin(q * d["c"])) < 1e-12

        @functools.cache
        def spectrum(k):
            weights, bare = [], 0
            for odd, tm in np.ndindex(2, 2):
                total = poles = 0
                for eps, half, short in (
                    (d["substrate_eps"], self.t / 2, odd),
                    (1, (d["a"] - self.t) / 2, odd or self.guide),
                ):
                    gamma = np.sqrt(kt**2 - eps * k**2 + 0j)
                    total += (
                        (eps / gamma if tm else gamma) * np.tanh(gamma * half) ** (-1 if short else 1)
                    ).real
                    poles += (gamma.imag > 0) * np.floor(gamma.imag * half / np.pi + (tm if short else 0.5))
                bare += ((poles - (total < 0)) * has_tm if tm else poles + (total < 0)).sum()
                weights.append((-1 if tm else k**2) / (2 * total))
            matrix = k**2 * inductance - elastance + (rows.conj().T * np.concatenate(weights)) @ rows
            return np.linalg.eigvalsh(matrix.real if real else matrix), int(bare)

        def count(k):
            return spectrum(k)[1] + (spectrum(k)[0] > 0).sum() - self.loops

        lo = hi = 0.5 / d["ring_size"]
        while count(hi) < number:
            lo, hi = hi, 1.5 * hi
        while count(lo) >= number:
            lo, hi = lo / 1.5, lo
        while spectrum(lo)[1] != spectrum(hi)[1] and hi - lo > 1e-9 * hi:
            lo, hi = ((lo + hi) / 2, hi) if count((lo + hi) / 2) < number else (lo, (lo + hi) / 2)
        if hi - lo > 1e-9 * hi:
            hi = optimize.brentq(
                lambda k: spectrum(k)[0][spectrum(lo)[1] - number - self.loops], lo, hi, rtol=1e-7
            )
        return hi * constants.c / (2 * np.pi)
