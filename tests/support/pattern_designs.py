"""Patterns for tests: seeded random ones, and the whole S-matrix of any."""

import numpy as np
from reference import quietly

MODEL = "pattern.transmission"
MM = 1e-3
FR4 = {"eps": 4.4, "loss_tangent": 0.02, "thickness": 0.8 * MM}
GROUND = {"ground": True}

#: One of each named shape that fits a cell of 10 mm.
NAMED = {
    "rectangle": {"size": [7 * MM, 3 * MM]},
    "circle": {"radius": 3.5 * MM},
    "polygon": {
        "points": [[-4 * MM, -3 * MM], [4 * MM, -3 * MM], [0, 4 * MM]],
        "holes": [[[-MM, -2 * MM], [MM, -2 * MM], [0, 0]]],
    },
    "path": {
        "points": [[-3 * MM, 3 * MM], [3 * MM, 3 * MM], [-3 * MM, -3 * MM], [3 * MM, -3 * MM]],
        "width": MM,
    },
    "cross": {"size": 8 * MM, "width": MM},
    "jerusalem_cross": {"size": 9.2 * MM, "width": 0.6 * MM, "cap": 4 * MM},
    "square_loop": {"size": 8 * MM, "width": MM},
    "ring": {"radius": 4 * MM, "width": 0.8 * MM},
    "split_ring": {"radius": 4 * MM, "width": 0.8 * MM, "gap": 0.6 * MM},
    "tripole": {"length": 4 * MM, "width": MM},
    "meander": {"height": 6 * MM, "width": 0.6 * MM},
    "strips": {"width": 3 * MM},
    "grid": {"width": 1.5 * MM},
}


def sheet(name, **keys):
    """A sheet with one shape, which has the sizes of `NAMED` unless others are given."""
    return {"shapes": [{"shape": name, **NAMED[name], **keys}]}


def solve(stack, **inputs):
    return quietly(MODEL, stack=stack, **{"a": 10 * MM, **inputs})


def s_matrix(ds):
    """S[..., out, in] in the order front TE, front TM, back TE, back TM, from both polarizations."""
    s = np.empty((*ds.s11.isel(polarization=0).shape, 4, 4), complex)
    for out, into, p in np.ndindex(2, 2, 2):
        own = ds.sel(polarization=("te", "tm")[p])
        s[..., 2 * out + p, 2 * into + p] = own[f"s{out + 1}{into + 1}"]
        s[..., 2 * out + 1 - p, 2 * into + p] = own[f"s{out + 1}{into + 1}_cross"]
    return s


def scatter(stack, **inputs):
    return s_matrix(solve(stack, polarization=["te", "tm"], **inputs))


def random_shape(rng, step):
    """Sizes are whole steps, so that with a coarse step edges coincide and corners touch."""

    def size(low, high):
        return max(1, round(rng.uniform(low, high) * MM / step)) * step

    def place(most):
        return [round(x / step) * step for x in rng.uniform(-most, most, 2) * MM]

    name, width = str(rng.choice(list(NAMED))), size(0.4, 1.2)
    angles = 2 * np.pi * (np.arange(count := rng.integers(3, 8)) + rng.uniform(-0.2, 0.2, count)) / count
    keys = {
        "rectangle": {"size": [size(1, 11), size(1, 7)]},
        "circle": {"radius": size(1, 5.5)},
        "polygon": {
            "points": (rng.uniform(2, 5, (count, 1)) * MM * np.c_[np.cos(angles), np.sin(angles)]).tolist()
        },
        "path": {"points": [[-4 * MM, -4.2 * MM], place(3), place(4)], "width": width},
        "cross": {"size": size(4, 11), "width": width},
        "jerusalem_cross": {"size": size(7.5, 10), "width": width, "cap": size(2.5, 4)},
        "square_loop": {"size": size(4, 10), "width": width},
        "ring": {"radius": size(2, 5), "width": width},
        "split_ring": {"radius": size(2.5, 5), "width": width, "gap": size(0.3, 1.5)},
        "tripole": {"length": size(2, 5), "width": width},
        "meander": {"height": size(3, 7), "width": width},
        "strips": {"width": size(0.5, 7)},
        "grid": {"width": width},
    }[name]
    if rng.random() < 0.5:
        keys["center"] = place(5)
    if rng.random() < 0.4 and name not in ("meander", "strips", "grid"):
        keys["rotate"] = float(rng.choice([np.pi / 4, np.pi / 2, np.pi / 6, rng.uniform(0, 6)]))
    return {"shape": name, **keys}


def random_sheet(rng, most_shapes=2):
    step, fill = rng.choice([0.5 * MM, 1e-6]), bool(rng.random() < 0.3)
    shapes = [random_shape(rng, step) for _ in range(rng.integers(1, most_shapes + 1))]
    cuts = [fill, *(rng.random(len(shapes) - 1) < 0.4).tolist()]
    return {"fill": fill, "shapes": [shape | {"cut": cut} for shape, cut in zip(shapes, cuts, strict=True)]}


def random_pattern(seed):
    """The inputs of a lossless pattern, at a frequency below its first grating lobe."""
    rng = np.random.default_rng(seed)
    stack = [random_sheet(rng, 3)]
    if rng.random() < 0.7:
        stack.append({"eps": rng.uniform(1, 6), "thickness": rng.uniform(0.2, 2) * MM})
        stack += [[], [], [GROUND], [random_sheet(rng, 1)]][rng.integers(4)]
    return {
        "stack": stack,
        "a": 10 * MM,
        "b": float(rng.choice([10, 10, rng.uniform(8, 13)])) * MM,
        "lattice_angle": np.radians(rng.choice([90, 90, 60, rng.uniform(55, 125)])),
        "frequency": rng.uniform(1e9, 11e9),
        "incidence_angle": float(rng.choice([0, rng.uniform(0, 1.3)])),
        "azimuth": float(rng.choice([0, rng.uniform(0, 6)])),
    }
