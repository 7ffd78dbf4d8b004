"""The text that goes to a board house with the Gerber files."""

import math
import textwrap
from collections.abc import Mapping, Sequence

from ...physics.drawing.artwork import Copper, Laminate, Part
from ...sweeps.spec.quantities import format_quantity
from .board import Board, copper_layers
from .clearances import Clearances
from .gerber import OUTLINE_FILE, file_name

_WIDTH = 100
_CUT_OFF = "Copper runs to the edge of the cells on purpose, and can be narrower there. Do not pull it back."


def board_notes(
    board: Board, least: Clearances, title: str, design: Mapping[str, str], remarks: Sequence[str]
) -> str:
    """``least`` is of the finished copper, ``design`` has the inputs, and ``remarks`` are said of them."""
    artwork = board.artwork
    sections = {
        "Board": [
            f"{_mm(board.size.real)} x {_mm(board.size.imag)} mm, "
            f"cut along the middle of the line in {OUTLINE_FILE}.",
            *([f"Make {artwork.copies} of it, one for each cell."] if artwork.copies > 1 else []),
            "NO SOLDER MASK and no silkscreen: a coating shifts the resonance, and the design has none.",
            "No nickel in the finish (so no ENIG): it adds loss. There are no holes or vias.",
            "The files are Gerber X2, in mm. All are seen from the front, and none is mirrored.",
            *artwork.remarks,
        ],
        "Layers, from the front": [
            _copper(layer, board) if isinstance(layer, Copper) else _laminate(layer)
            for layer in artwork.stack
        ],
        "Etching": [*_etching(least, board.etch), *[_CUT_OFF] * board.is_cut_off],
        "Components, in mm from the corner at the origin": [
            f"{file_name(layer.name)}: {_values(part.values)}{_wiring(part)}, "
            f"from {_place(part.start - board.origin)} to {_place(part.end - board.origin)}"
            for layer in copper_layers(artwork)
            for part in layer.parts
        ],
        "Design": [*(f"{name} = {value}" for name, value in design.items()), *remarks],
    }
    lines = [" ".join(title.split())]
    for heading, entries in sections.items():
        lines += ["", heading] * bool(entries)
        lines += [
            textwrap.fill(entry, _WIDTH, initial_indent="  ", subsequent_indent="    ") for entry in entries
        ]
    return "\n".join([*lines, ""]).replace("\u00b5", "u")


def _mm(length: float) -> str:
    return f"{round(1e3 * length, 3) + 0.0:g}"


def _place(point: complex) -> str:
    return f"({1e3 * point.real:.3f}, {1e3 * point.imag:.3f})"


def _values(values: Sequence[tuple[str, float, str]]) -> str:
    return ", ".join(f"{name} {format_quantity(value, unit)}" for name, value, unit in values)


def _wiring(part: Part) -> str:
    return "" if len(part.values) < 2 else " in parallel" if part.parallel else " in series"


def _copper(layer: Copper, board: Board) -> str:
    if not board.layers[layer.name]:
        return f"{file_name(layer.name)}: no copper"
    made_of = _values(layer.values) or "whose thickness the design does not state"
    is_film = any(unit == "ohm" for _, _, unit in layer.values)
    return f"{file_name(layer.name)}: {'a film, for each square' if is_film else 'copper'}, {made_of}"


def _laminate(layer: Laminate) -> str:
    loss = f"loss tangent {layer.loss_tangent:g}" if layer.loss_tangent else "loss tangent not stated"
    kind = "air or foam" if layer.eps == 1 else "laminate"
    return (
        f"{kind}: {_mm(layer.thickness)} mm without the copper, relative permittivity {layer.eps:g}, {loss}"
    )


def _etching(least: Clearances, etch: float) -> list[str]:
    lines = [
        f"Smallest {name}: {_mm(width)} mm"
        + f" when finished, {_mm(width + change)} mm in the files" * bool(etch)
        for name, width, change in (("strip", least.strip, 2 * etch), ("gap", least.gap, -2 * etch))
        if math.isfinite(width)
    ]
    if not etch:
        return [*lines, "The files show the finished copper. Add your own allowance for the etch."]
    way = "outward" if etch > 0 else "inward"
    return [
        *lines,
        f"Every edge in the files is moved {way} by {_mm(abs(etch))} mm for the etch. Add no more.",
    ]
