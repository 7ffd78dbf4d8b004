"""Plain, slow methods for the dipole lattice, which share no code with the kernels."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import erfc, erfi


def _points(steps, reach):
    """The points of a rectangular lattice that lie within ``reach`` of the origin along each axis."""
    counts = (reach / steps).astype(int)
    axes = [step * np.arange(-n, n + 1) for step, n in zip(steps, counts, strict=True)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)


def _terms(a, b, c, k, split):
    """Ewald's split E, the reciprocal lattice, the direct one with its terms, and the self term."""
    periods = np.array([a, b, c], float)
    E = split or max(np.sqrt(np.pi) / np.cbrt(a * b * c), k / 3)
    h = k / (2 * E)
    depth = np.sqrt(33 + h**2)
    G = _points(2 * np.pi / periods, 2 * E * depth + np.pi / periods)
    R = _points(periods, depth / E)
    r = np.linalg.norm(R, axis=1)
    keep = (r > 0) & (r < depth / E)
    R, r = R[keep], r[keep]

    # f = r p is the real part of exp(-jkr) erfc(rE - jh).
    wave = np.exp(-1j * k * r) * erfc(r * E - 1j * h)
    bell = 2 * E / np.sqrt(np.pi) * np.exp(h**2 - (r * E) ** 2)
    f, df = wave.real, k * wave.imag - bell
    ddf = 2 * E**2 * r * bell - k**2 * f
    p, dp, ddp = f / r, df / r - f / r**2, ddf / r - 2 * df / r**2 + 2 * f / r**3
    u = (R[:, 0] / r) ** 2
    direct = (k**2 * p + u * ddp + (1 - u) * dp / r) / (4 * np.pi)
    own = (k**3 * erfi(h) + 2 * E / np.sqrt(np.pi) * (E**2 - k**2) * np.exp(h**2)) / (6 * np.pi)
    return E, G, R, direct, own


def ewald(a, b, c, k, qx, qy, qz, split=None):
    """Re C at one point, to about 1e-12, by the textbook Ewald sum with the split E. q may be complex."""
    q, zone = np.array([qx, qy, qz]) * 1.0, 2 * np.pi / np.array([a, b, c])
    q -= zone * np.round(q.real / zone)
    E, G, R, direct, own = _terms(a, b, c, k, split)
    K = q + G
    gap = (K**2).sum(axis=1) - k**2
    spectral = (k**2 - K[:, 0] ** 2) * np.exp(-gap / (4 * E**2)) / gap
    return spectral.sum() / (a * b * c) + np.cos(R @ q) @ direct + own


def batched_ewald(a, b, c, k, q, batch):
    """`ewald` for many rows of q in the zone's first octant, as fast as plain NumPy does it.

    The tables are made once, R and -R share a term, and terms under 1e-12 everywhere are dropped.
    """
    split = max(np.sqrt(np.pi) / np.cbrt(a * b * c), k / 3)
    E, G, R, direct, own = _terms(a, b, c, k, split)
    half = (R @ [1, 1e3, 1e6] > 0) & (abs(direct) > 1e-13)
    R, direct = R[half], 2 * direct[half]
    G = G[((G + np.clip(-G, 0, np.pi / np.array([a, b, c]))) ** 2).sum(axis=1) < 4 * E**2 * 30]
    squares, values = (G**2).sum(axis=1) - k**2, []
    for part in np.split(q, range(batch, len(q), batch)):
        gap = 2 * part @ G.T + squares + (part**2).sum(axis=1, keepdims=True)
        spectral = (k**2 - (part[:, :1] + G[:, 0]) ** 2) * np.exp(gap * (-0.25 / E**2)) / gap
        values.append(spectral.sum(axis=1) / (a * b * c) + np.cos(part @ R.T) @ direct + own)
    return np.concatenate(values)


def cell_of(loading, a, b, c):
    """The periods of a loaded guide's lattice of images, its q at q = 0, and the axis along the guide."""
    return {
        "magnetic_transverse": ((a, b, c), (np.pi / a, 0, 0), 2),
        "magnetic_longitudinal": ((c, a, b), (0, 0, 0), 0),
        "electric_transverse": ((a, b, c), (0, np.pi / b, 0), 2),
        "electric_longitudinal": ((c, a, b), (0, np.pi / a, np.pi / b), 0),
    }[loading]


def near_harmonics(periods, radius):
    """The vectors G that can bring a point of the first zone within ``radius`` of the origin."""
    periods = np.asarray(periods)
    return _points(2 * np.pi / periods, radius + np.pi / periods * (1 + 1e-9))


def contour_error(exact, local, k, window, whole):
    """The homogenization error between two contours, each given as a dense cloud of points."""
    worst = 0.0
    for own, other, everywhere in ((exact, local, whole), (local, exact, False)):
        own = own if everywhere else own[(own <= window).all(axis=1)]
        if len(own) and not len(other):
            return 1.0
        # The cloud is uneven, so it is thinned to one point in each square of a fine grid.
        _, spread = np.unique(np.round(np.arcsinh(own / k) * 200) @ [1, 1e5], return_index=True)
        tree, tried = KDTree(other, leafsize=200), own[spread]
        for _ in range(2 if len(own) else 0):  # a few of the points, then all those near the worst of them
            errors = tree.query(tried)[0] / np.maximum(np.hypot(*tried.T), k)
            worst = max(worst, errors.max())
            tried = own[np.argsort(np.hypot(*(own - tried[errors.argmax()]).T))[: len(own) // 100 + 1]]
    return min(worst, 1.0)
