"""One design as files for a board house or a solver: a Gerber archive, or DXF."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...physics.record import Input
from ...sweeps.errors import InputError, about
from ...sweeps.spec.quantities import format_quantity
from ...sweeps.spec.values import convert
from ..exchange.board import Margin, check_etch, make_board, narrowest
from ..exchange.board_notes import board_notes
from ..exchange.dxf import write_dxf
from ..exchange.gerber import write_gerber
from .shape import Shape

_TELLING_CELLS = 2  # each way: they have every strip and gap that a larger board has
_WIDEST = 0.5  # m; no panel has room for a wider margin, so it has lost its unit


def write_board(
    path: Path,
    shape: Shape,
    counts: tuple[int, int],
    *,
    etch: Any,
    margin: Any,
    layer: str | None,
    title: str,
    design: Mapping[str, str],
    remarks: Sequence[str],
) -> None:
    """``title``, the inputs in ``design`` and the ``remarks`` on them are for the notes."""
    is_gerber, etch, margin = path.suffix.lower() == ".zip", _length("etch", etch), _margin(margin)
    artwork = shape.artwork(*counts)
    if is_gerber and artwork.not_etched:
        raise InputError(f"{artwork.not_etched} Write a .dxf file.")
    few_cells = shape.artwork(min(counts[0], _TELLING_CELLS), min(counts[1], _TELLING_CELLS))
    least = narrowest(few_cells) if is_gerber or etch else None
    if least:
        check_etch(etch, least)
    board = make_board(artwork, etch, margin)
    notes = {"model": shape.model.name, **design, "cells": "{} x {}".format(*counts)}
    if is_gerber and least:
        write_gerber(path, board, board_notes(board, least, title, notes, remarks))
    else:
        write_dxf(path, board, notes | ({"etch": format_quantity(etch, "m")} if etch else {}), layer)


def _length(name: str, given: Any) -> float:
    with about(name):
        value = convert(given, Input(name, "m"))[0]
        if value.ndim or not np.isfinite(value):
            raise InputError('give one length, such as "25 um".')
        if abs(value) > _WIDEST:
            raise InputError(f"{format_quantity(value, 'm')} is too much. A bare number is in metres.")
    return float(value)


def _margin(given: Any) -> Margin:
    widths = [_length("margin", one) for one in (given if isinstance(given, tuple | list) else [given])]
    if len(widths) not in (1, 2) or min(widths) < 0:
        raise InputError("margin: give one length of zero or more, or one for x and one for y.")
    return widths[0] if len(widths) == 1 else (widths[0], widths[1])
