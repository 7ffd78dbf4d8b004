"""Choosing, among a file's ports, the two between which the slab lies."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...physics.numerics.compiled import Floats
from ...sweeps.errors import InputError, about
from ...sweeps.spec.values import is_integer
from ..exchange.s_parameters import SParameters
from .holder import TwoPort

#: By the number of ports. Solvers number a periodic cell's four as front TE, front TM, back TE, back TM.
_USUAL = {1: (1,), 2: (1, 2), 4: (1, 3)}


class Ports(NamedTuple):
    """The S-parameters between two ports.

    Attributes:
        reference: The impedance that the file states for each.
        flipped: One of them was given with a minus sign.
        swapped: Only the second was fed, so it counts as the first.
        stray: The share of the power that leaves by the file's other ports.
    """

    data: TwoPort
    reference: tuple[float, float]
    flipped: bool
    swapped: bool
    stray: Floats | float


def choose_ports(found: SParameters, ports: Sequence[int] | str | int | None) -> Ports:
    with about("ports"):
        chosen = _usual(found) if ports is None else _typed(ports, found.ports)
    places, measured = [abs(port) - 1 for port in chosen], found.measured()
    front, back = places[0], places[-1]
    swapped = bool(measured[places, back].sum() > measured[places, front].sum())
    front, back = (back, front) if swapped else (front, back)
    pairs = [(front, front), (back, front), (front, back), (back, back)][: 4 if front != back else 1]
    columns = [found.s[:, i, j] if measured[i, j] else None for i, j in pairs]
    others = [port for port in range(found.ports) if port not in places and places[1:]]
    reference = np.broadcast_to(found.normalization.reference, found.ports)
    return Ports(
        TwoPort(found.frequency, *columns, *[None] * (4 - len(columns))),
        (float(reference[front]), float(reference[back])),
        bool(np.prod(chosen) < 0),
        swapped,
        (abs(found.s[:, others, front]) ** 2).sum(axis=1) if others else 0.0,
    )


def _usual(found: SParameters) -> tuple[int, ...]:
    if found.ports not in _USUAL:
        raise InputError(
            f"{found.name} has {found.ports} ports. Name the two beside the slab, as in --ports 1,2."
        )
    if found.ports == 4:
        sizes = np.median(np.nan_to_num(abs(found.s)), axis=0)
        strongest = 1 + int(np.argmax(sizes[1:, 0]))
        if sizes[strongest, 0] > 10 * sizes[2, 0] and sizes[strongest, 0] > 0.1:
            raise InputError(
                f"in {found.name}, port 1 passes its power to port {strongest + 1} and not to port 3, so the "
                f"order is not front TE, front TM, back TE, back TM. Give --ports 1,{strongest + 1}."
            )
        if not sizes[:, [0, 2]].any():  # a table of the second mode alone
            return (2, 4)
    return _USUAL[found.ports]


def _typed(ports: Any, count: int) -> tuple[int, ...]:
    if isinstance(ports, str):
        words = re.split(r"[,;\s]+", ports.replace("\u2212", "-").strip(" ()[]"))
        ports = [int(word) if re.fullmatch(r"[-+]?[0-9]{1,6}", word) else word for word in words]
    chosen = tuple(ports) if isinstance(ports, list | tuple | np.ndarray) else (ports,)
    if (
        not 1 <= len(chosen) <= 2
        or not all(map(is_integer, chosen))
        or len(set(map(abs, chosen))) < len(chosen)
    ):
        raise InputError("give the numbers of the two ports beside the slab, as in 2,4.")
    if not all(1 <= abs(port) <= count for port in chosen):
        raise InputError(f"the data have {count} port{'s' * (count > 1)}, numbered from 1.")
    return tuple(map(int, chosen))
