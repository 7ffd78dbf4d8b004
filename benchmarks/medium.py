"""The printed medium models through `evaluate`, with the set-up of a new geometry in every call."""

import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from measure import Row, cpu_seconds, one_core

import metasweep as ms

MM = 1e-3
FREQUENCIES = 200
RINGS = {"a": 8 * MM, "b": 8 * MM, "c": 8 * MM, "ring_size": 5.6 * MM, "strip_width": 0.5 * MM}
RINGS |= {"substrate_eps": 3.55, "substrate_thickness": 0.8 * MM}
BROADSIDE, EDGE_COUPLED = RINGS | {"ring": "bc_srr"}, RINGS | {"ring": "srr", "ring_gap": 0.2 * MM}
SMITH = {"a": 2.5 * MM, "b": 2.5 * MM, "c": 2.5 * MM, "ring": "srr", "shape": "square", "ring_size": 2.2 * MM}
SMITH |= {"strip_width": 0.2 * MM, "ring_gap": 0.15 * MM, "split_width": 0.3 * MM, "wire_width": 0.14 * MM}
SMITH |= {"substrate_eps": 4.4, "substrate_thickness": 0.25 * MM, "substrate_loss_tangent": 0.02}
COPPER = {"conductivity": 5.8e7, "metal_thickness": 35e-6, "substrate_loss_tangent": 0.002}
SLAB = SMITH | {"setting": "lattice"}
GUIDE = BROADSIDE | COPPER | {"setting": "guide", "cells": 10, "feed_width": 58 * MM}


def row(model: str, work: str, inputs: dict[str, Any], bar: float | None = None) -> Row:
    """Over frequencies within 25 % of the resonance."""
    calls = itertools.count()

    def call(count: int) -> None:
        smaller = {"ring_size": inputs["ring_size"] * (1 - 1e-6 * next(calls))}  # so that nothing is kept
        ds = ms.evaluate(model, **inputs | smaller, relative_frequency=np.linspace(0.75, 1.25, count))
        assert ds.status.isin([ms.Status.OK, ms.Status.OUTSIDE_VALIDITY]).all()

    each, alone = cpu_seconds(lambda: call(FREQUENCIES), 3) / FREQUENCIES, cpu_seconds(lambda: call(1), 3)
    result = f"{each * 1e3:.2f} ms a frequency; {alone * 1e3:.0f} ms for one alone"
    return Row(f"`{model}`, {work}", result, *((f"{bar * 1e3:g} ms", each <= bar) if bar else ()))


def rows() -> Iterator[Row]:
    with one_core(), warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.PointWarning)  # ten cells are opaque far from their band
        yield row("printed.homogenization", "broadside rings", BROADSIDE, 0.01)
        yield row("printed.homogenization", "edge-coupled rings", EDGE_COUPLED, 0.01)
        yield row("printed.transmission", "ten of Smith's cells", SLAB | {"cells": 10}, 0.003)
        yield row("printed.transmission", "ten rings of 35 µm copper in a guide", GUIDE, 0.003)
        yield row("printed.propagation", "Smith's cell", SLAB)
        yield row("printed.medium", "Smith's cell", SMITH)
        yield row("printed.permittivity", "broadside rings, one q", BROADSIDE | {"qy": 100.0, "qz": 200.0})
