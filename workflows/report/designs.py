"""The best designs on the page: their tables, their places in the sweep, and a drawing of the first."""

import base64
import json
from collections.abc import Mapping, Sequence
from html import escape
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr

from ...physics.record import Model
from ...sweeps.errors import InputError
from ..caveats import record_of
from ..design.draw import draw
from ..plots.colouring import long_name, stated_accuracy
from ..plots.style import typeset
from ..query.text import readable, telling
from ..variables import sweep_dims
from .best import Ranking

#: A design's position along each dimension of the sweep.
Place = dict[str, int]

_LETTERS = 150  # of a row: about what a laptop's window holds


def _places(ranking: Ranking) -> list[Place]:
    """That of each row."""
    found: list[Place] = [{} for _ in range(len(ranking.table))]
    for dim in sweep_dims(ranking.source):
        values = ranking.source[dim].values
        for place, value in zip(found, ranking.table[dim].tolist(), strict=True):
            place[dim] = int(np.argmax(values == value))
    return found


def leading_places(rankings: Sequence[Ranking]) -> list[Place]:
    """Those of the first row of each table, then of the second rows, and so on, without repeats."""
    found: list[Place] = []
    for places in zip_longest(*map(_places, rankings)):
        for place in places:
            if place is not None and place not in found:
                found.append(place)
    return found


def _columns(ranking: Ranking, where: str | None) -> tuple[dict[str, list[str]], list[str]]:
    """The columns that tell the rows apart, and in words those that are constant or repeat another."""
    _, source, frame, key = ranking
    cells = {
        name: column
        for name, column in readable(frame, source).items()
        if set(column) not in ({"true"}, {"-"}) or name == key
    }
    cells, _ = telling(cells, source, [key, "frequency", *filter(None, [where])], _LETTERS)
    kept, common = {key: cells.pop(key)}, []
    for name, column in cells.items():
        twin = next((other for other in kept if kept[other] == column), None)
        if name == "status" and set(column) == {"ok"}:
            continue
        if len(frame) > 1 and len(set(column)) == 1:
            common += [f"{name} = {column[0]}"] * (name in source.variables)  # not each entry of a tensor
        elif len(frame) > 1 and twin and name not in source.dims:
            common.append(f"{name} = {twin}")
        else:
            kept[name] = column
    return kept, common


def _table(source: xr.Dataset, cells: Mapping[str, Sequence[str]], numbers: Sequence[int]) -> str:
    """``numbers`` are those by which the script knows the designs. It shows a button if the maps have one."""
    header = ""
    for name in cells:
        meaning = long_name(source, name) if name in source.variables else name
        header += f'<th title="{escape(meaning)}">{escape(name).replace("_", "_<wbr>")}</th>'
    body = ""
    for row, number in enumerate(numbers):
        body += f'<tr data-design="{number}">'
        for name, column in cells.items():
            body += f'<td data-name="{escape(name)}">{escape(typeset(column[row]))}</td>'
        body += "<td><button hidden>show on the map</button></td></tr>"
    return f'<div class="scroll"><table class="numbers"><tr>{header}<th></th></tr>{body}</table></div>'


def design_tables(
    ds: xr.Dataset, rankings: Sequence[Ranking], designs: Sequence[Place], where: str | None
) -> str:
    """As HTML. ``designs`` are the `leading_places`."""
    text, meeting = "", f" with <code>{escape(where)}</code>" if isinstance(where, str) else ""
    for ranking in rankings:
        heading, source, frame, key = ranking
        cells, common = _columns(ranking, where)
        among = " within the model's validity" if (frame["status"] == "ok").all() else ""
        text += f"<h3>{escape(heading)}</h3>"
        text += f"<p class=note>The first {len(frame)} of {frame.attrs['matches']:,}{among}{meeting}."
        meaning = long_name(source, key).removesuffix(", dB") if key in source.variables else key
        if meaning.replace(" ", "_") != key:
            text += escape(f" {key} is the {meaning}.")
        if frame[key].min() < (accuracy := stated_accuracy(ds, key)):
            text += f" Values below {accuracy:g} are within the model's error, so their order means nothing."
        if common:
            text += escape(typeset(f" In every row, {', '.join(common)}."))
        text += "</p>" + _table(source, cells, [designs.index(place) for place in _places(ranking)])
    return text or f"<p>No design{meeting} has a result to rank.</p>"


def _has_whole_designs(ds: xr.Dataset, record: Model) -> bool:
    """Whether no input has been reduced or dropped, without which a drawing would be of another cell."""
    given = json.loads(ds.attrs.get("spec", "{}")).get("inputs", {})
    inputs = [item for item in record.inputs if item.name in given and not (item.inner or item.structure)]
    return "reason" in ds and "reduced" not in ds.attrs and all(item.name in ds.coords for item in inputs)


def cell_drawing(ds: xr.Dataset, designs: Sequence[Place]) -> str:
    """The first of the designs, or else the middle of the sweep, as HTML. Nothing if it has no shape."""
    record = record_of(ds)
    if not (record and record.device and record.device.drawing and _has_whole_designs(ds, record)):
        return ""
    place = designs[0] if designs else {dim: ds.sizes[dim] // 2 for dim in sweep_dims(ds)}
    with TemporaryDirectory() as folder:
        path = Path(folder, "cell.svg")
        try:
            draw(ds.isel({dim: [place.get(dim, 0)] for dim in sweep_dims(ds)}), path)
        except KeyError:  # an input was dropped, and no spec tells of it
            return ""
        except InputError as error:
            return f'<p class="note">There is no drawing of the cell: {escape(str(error))}</p>'
        picture = base64.b64encode(path.read_bytes()).decode()
    which = "The first of the best designs" if designs else "The design in the middle of the sweep"
    return (
        f'<h2>The cell</h2><p class="note">{which}. Its labels are the inputs of the table below.'
        '<span class="phone"> Scroll sideways for the rest.</span></p>'
        '<div class="scroll"><img id="cell" alt="A drawing of the cell, with its dimensions" '
        f'src="data:image/svg+xml;base64,{picture}"></div>'
    )
