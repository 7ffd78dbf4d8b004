"""What designs share that differ only in the values of their loads, or in their sheets' impedance."""

import json
import threading
import weakref
from collections.abc import Hashable, Sequence

import numpy as np

from .board import Board
from .design import Circuit, Design, Entry
from .meshing import MeshedSheet, mesh_design
from .rule import Rule

_OF_A_SURFACE = ("resistance", "reactance", "conductivity")
_of_thread = threading.local()


def without_impedances(stack: Sequence[Entry]) -> str:
    """All of a stack that its meshes and its `Board` depend on.

    Of the impedances, that is which are zero, and which loads are alike, as that decides the symmetry.
    """
    entries = []
    for entry in stack:
        loads = entry.get("loads", ())
        circuits = [Circuit(**{key: load[key] for key in Circuit._fields if key in load}) for load in loads]
        own = {key: bool(value) if key in _OF_A_SURFACE else value for key, value in entry.items()}
        own["loads"] = [
            [circuits.index(circuit), {key: load[key] for key in load if key not in Circuit._fields}]
            for load, circuit in zip(loads, circuits, strict=True)
        ]
        entries.append(own)
    return json.dumps(entries)


class Layout:
    """The meshes and the `Board` of such designs on one lattice, each made by the first that needs it.

    They are what any of the others would make, so no result depends on which designs meet in a block.
    """

    def __init__(self) -> None:
        self._top_frequency: float | None = None
        self._sheets: list[MeshedSheet] = []
        self._board: Board | None = None

    def sheets(self, design: Design, rule: Rule, top_frequency: float) -> list[MeshedSheet]:
        """As `mesh_design`."""
        if top_frequency != self._top_frequency:
            self._sheets, self._board = mesh_design(design, rule, top_frequency), None
            self._top_frequency = top_frequency
        return [meshed._replace(sheet=own) for meshed, own in zip(self._sheets, design.sheets, strict=True)]

    def board(self, design: Design, rule: Rule) -> Board:
        """That of the latest `sheets`."""
        if self._board is None:
            self._board = Board(design, self._sheets, rule)
        return self._board


def shared_layout(key: Hashable, of_block: np.ndarray) -> Layout:
    """This thread's latest layout if it has that key, or else a new one.

    A block comes in several calls, often of one design each. So the layout is kept between them, but no
    longer than ``of_block``, an array that goes with the block.
    """
    latest: dict[Hashable, Layout] = vars(_of_thread).setdefault("latest", {})
    if (layout := latest.get(key)) is None:
        latest.clear()
        layout = latest[key] = Layout()
        weakref.finalize(of_block, latest.pop, key, None)
    return layout
