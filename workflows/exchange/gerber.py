"""A board as an archive for a board house: Gerber X2 files in millimetres, and the notes."""

import zipfile
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import gerber_writer

from ...physics.drawing.artwork import Contour, Region
from ..files import replacing
from .board import Board
from .contours import centres_of

OUTLINE_FILE, NOTES_FILE = "outline.gbr", "notes.txt"
_OUTLINE_PEN = 0.05  # mm; the board is cut along the middle of this line


def file_name(layer: str) -> str:
    return f"{layer.lower()}.gbr"


def write_gerber(path: str | Path, board: Board, notes: str) -> None:
    gerber_writer.set_generation_software("metasweep", "metasweep", version("metasweep"))
    files = {}
    for number, (name, pieces) in enumerate(board.layers.items(), 1):
        side = "Top" if number == 1 else "Bot" if number == len(board.layers) else "Inr"
        files[file_name(name)] = _copper(f"Copper,L{number},{side}", pieces)
    files[OUTLINE_FILE] = gerber_writer.DataLayer("Profile,NP")
    files[OUTLINE_FILE].add_traces_path(_path(board.outline), _OUTLINE_PEN, "Profile")
    with replacing(path, ("zip",)) as partial, zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, layer in files.items():
            archive.writestr(name, layer.dumps_gerber() + "\n")
        archive.writestr(NOTES_FILE, notes)


def _copper(function: str, pieces: Sequence[Region]) -> gerber_writer.DataLayer:
    """A hole clears all that is drawn before it. A piece that lies in one is smaller, and so comes later."""
    layer = gerber_writer.DataLayer(function)
    for piece in pieces:
        for place, contour in enumerate(piece.contours):
            layer.add_region(_path(contour), "Conductor", negative=place > 0)
    return layer


def _path(contour: Contour) -> gerber_writer.Path:
    path = gerber_writer.Path()
    path.moveto(_millimetres(contour.points[0]))
    ends = [*contour.points[1:], contour.points[0]]
    for end, turn, centre in zip(ends, contour.turns, centres_of(contour), strict=True):
        if turn:
            path.arcto(_millimetres(end), _millimetres(centre), "+" if turn > 0 else "-")
        else:
            path.lineto(_millimetres(end))
    return path


def _millimetres(point: complex) -> tuple[float, float]:
    """The writer cuts off what is below a nanometre, which would make 0.299999 mm of 0.3 mm."""
    x, y = ((round(1e9 * part) + 0.25) / 1e6 for part in (point.real, point.imag))
    return x, y
