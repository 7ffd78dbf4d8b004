"""One HTML page about a sweep, which holds all that it needs and asks nothing of the network."""

import json
from collections.abc import Mapping, Sequence
from html import escape
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
import xarray as xr
from plotly.offline import get_plotlyjs

from ...physics.record import Model, Status
from ...sweeps.compute.counts import count, explain
from ...sweeps.errors import InputError
from ...sweeps.space.space import Variable
from ...sweeps.spec.describe import summarize
from ..caveats import caveats, record_of
from ..files import check_target, replacing
from ..plots.colouring import GROUPS, SWATCH, VERTEX, groups, long_name, outputs, subject
from ..plots.composition import typed
from ..plots.scales import show
from ..plots.style import typeset
from ..plots.views import choose_frame
from ..query.select import select
from ..regions.reductions import read
from ..regions.regions import REGIONS, available, check_dataset, region
from ..variables import in_si, is_text, own_unit, sweep_dims, with_inputs
from .bands import band_sections
from .best import LOSSES, best_designs, has_losses, is_opaque
from .designs import Place, cell_drawing, design_tables, leading_places
from .findings import Finding, count_points, region_finding, variable_finding
from .maps import Map, map_data
from .markup import bullets, table, with_code
from .thinning import kept_positions

#: Bytes for the maps. With plotly's script and the text, the page stays under 20 MB.
_ROOM = 13_000_000
_HELD = 100_000_000  # bytes; a dataset up to this size is read once, rather than for each map
_MOST_VARIABLES, _MOST_FINDINGS, _TOP = 24, 4, 10
_ENDINGS = ("html", "htm")
#: The options that are abbreviations.
_RINGS = {
    "srr": "edge-coupled split rings, one inside the other on one face of a board",
    "bc_srr": "broadside-coupled split rings, one on each face of a board, with their splits opposite",
}
_SCRIPTS = ("scales.js", "page.js", "download.js", "controls.js")


def write_report(
    ds: xr.Dataset,
    path: str | Path,
    *,
    x: str | None = None,
    y: str | None = None,
    at: Mapping[str, Any] | None = None,
    where: str | None = None,
    tolerance: float | None = None,
    title: str | None = None,
) -> Path:
    """Write the page; ``ds.metasweep.report`` describes the arguments."""
    target = check_target(path, _ENDINGS)
    check_dataset(ds)
    ds = select(with_inputs(ds), **(at or {}))
    ds = read(ds) if ds.nbytes <= _HELD else ds
    names = dict.fromkeys([*available(ds), *(["homogenization"] if tolerance is not None else [])])
    regions = {
        name: region(ds, name, tolerance=tolerance if name == "homogenization" else None) for name in names
    }
    shown = [name for name in outputs(ds) if VERTEX not in ds[name].dims and not is_text(ds[name])]
    if "region" in ds.attrs or tolerance is not None:  # the region stands for them
        shown = [name for name in shown if name not in ("valid", "valid_static")]
    empty = _without_values(ds, shown)
    variables = [name for name in shown if name not in (*regions, *empty)][:_MOST_VARIABLES]
    if "bandwidth" in empty and not regions:  # with no band, a wave has no direction
        variables = [name for name in variables if name not in ("backward", "below_cutoff")]
    rankings = list(best_designs(ds, regions, _TOP, where))
    designs = leading_places(rankings)
    findings = [region_finding(one) for one in regions.values()]
    if has_losses(ds):
        losses = [name for name in LOSSES[is_opaque(ds) :] if name in variables]
        findings += [variable_finding(ds, name) for name in losses]
    elif not {"passband", "homogenization"} & set(regions):
        findings += [variable_finding(ds, name) for name in variables[:_MOST_FINDINGS]]
    elif "stop_width" in variables:
        findings += [variable_finding(ds, "stop_width")]
    findings += [Finding(f"No point has a value of {', '.join(empty)}.", [])] * bool(empty)
    record = record_of(ds)
    summary = f"{record.name}: {record.summary}" if record else str(ds.attrs.get("model", ""))
    folder = files(__package__)
    page = Template(folder.joinpath("page.html").read_text("utf-8")).substitute(
        title=escape(str(title or ds.attrs.get("title") or f"Sweep of {ds.attrs.get('model', 'a model')}")),
        summary=escape(f"{summary}. Only the part with {'; '.join(typed(at))}." if at else summary),
        findings=_findings(ds, findings),
        bands=band_sections(ds, regions),
        best=design_tables(ds, rankings, designs, where),
        cell=cell_drawing(ds, designs),
        inputs=_inputs(ds, record),
        provenance=_provenance(ds, record),
        data=_json(_maps(ds, regions, variables, designs, x, y)),
        about=_json(_about(ds, designs)),
        plotly=get_plotlyjs().replace("</script", "<\\/script"),
        script="".join(folder.joinpath(name).read_text("utf-8") for name in _SCRIPTS),
    )
    with replacing(target, _ENDINGS) as partial:
        partial.write_text(page, "utf-8", errors="replace")
    return target


def _without_values(ds: xr.Dataset, names: Sequence[str]) -> list[str]:
    """The numbers that are NaN throughout, unless all are. A corner of the sweep clears most of them."""
    numbers = empty = [name for name in names if ds[name].dtype.kind in "fc"]
    bare = ds[numbers].drop_vars(list(ds.coords), errors="ignore")
    for part in (bare.head(4), bare):
        found = read(part[empty].notnull().any())
        empty = [name for name in empty if not found[name]]
    return empty if empty != numbers else []


def _maps(
    ds: xr.Dataset,
    regions: Mapping[str, xr.Dataset],
    variables: Sequence[str],
    designs: Sequence[Place],
    x: str | None,
    y: str | None,
) -> list[dict[str, Any]]:
    """The regions, or else the first output, lead."""
    wanted = [(source, name, REGIONS[name].title) for name, source in regions.items()]
    filled = [name for name in groups(ds) if set(GROUPS[name]) & set(variables)]
    wanted += [(ds, name, subject(ds, name, {}, {}).title) for name in filled]
    for name in variables:
        wanted += [(ds, name, name if long_name(ds, name) == name else f"{long_name(ds, name)} ({name})")]
    if not {"passband", "homogenization"} & set(regions) or "mode_class" in ds:
        wanted = wanted[len(regions) :][:1] + wanted[: len(regions)] + wanted[len(regions) + 1 :]
    framed, refusals = [], []
    for source, name, label in wanted:
        if (one := subject(source, name, {}, {})).ds[SWATCH].size > 1:
            try:
                framed.append((one, choose_frame(one, x, y), label))
            except InputError as error:  # the axes may suit only some of the outputs
                framed.append((one, choose_frame(one, None, None), label))
                refusals.append(error)
    if refusals and len(refusals) == len(framed):
        raise refusals[0]
    frequency = None
    if "frequency" in ds.variables and set(ds["frequency"].dims) <= set(sweep_dims(ds)):
        item = in_si(ds, ["frequency"])["frequency"]
        frequency = item.variable.to_base_variable() if item.ndim and own_unit(item) == "Hz" else None
    maps = [Map(*one, frequency) for one in framed]
    return [*map(map_data, maps, kept_positions(maps, designs, _ROOM))]


def _findings(ds: xr.Dataset, findings: Sequence[Finding]) -> str:
    counts = count_points(ds)
    total, waiting = counts.total(), count(counts, Status.PENDING, Status.FAILED)
    text = ""
    if waiting:
        text = (
            f'<p class="warning">This sweep is not complete: {waiting:,} of its {total:,} points are pending '
            "or failed. All that follows is about the other points.</p>"
        )
    text += "".join(f'<p class="warning">{with_code(line)}</p>' for line in caveats(ds))
    for finding in findings:
        text += f"<p>{escape(finding.text)}</p>" + (bullets(finding.details) if finding.details else "")
    if count(counts, Status.OK) == total:
        return f"{text}<p>Every point was computed, and lies within the model's validity.</p>"
    lines = explain(counts, ds["reason"].attrs["flag_messages"] if "reason" in ds else [])
    return f"{text}<p>The status of the {total:,} points:</p>{bullets(lines)}"


def _about(ds: xr.Dataset, designs: Sequence[Place]) -> dict[str, Any]:
    """What the script needs besides the maps: the best designs, and the caption of a downloaded picture."""
    inputs = [item for item in ds.coords.values() if "role" in item.attrs]
    fixed = [f"{item.name} = {show(item, item.values.item())}" for item in inputs if not item.ndim]
    fixed += [f"{item.name} = {item.attrs['expr']}" for item in inputs if item.ndim and "expr" in item.attrs]
    notes = [line.replace("`", "") for line in caveats(ds)]
    return {"designs": designs, "fixed": [*filter(None, [ds.attrs.get("model")]), *fixed], "notes": notes}


def _json(data: Any) -> str:
    """Fit to stand inside a script element."""
    return json.dumps(data, allow_nan=False).replace("<", "\\u003c")


def _meaning(ds: xr.Dataset, name: str, record: Model | None) -> str:
    """An input in words, for a reader who has not seen the manual."""
    known, words = record.input(name) if record else None, long_name(ds, name)
    labels = dict.fromkeys(ds[name].values.flat) if known and known.options else {}
    spelled = [f"{label}: {_RINGS[label]}" for label in labels if label in _RINGS]
    if spelled and len(spelled) == len(labels):
        return "\n".join(spelled)
    general = "; ".join(filter(None, [words * (words != name), known.note if known else ""]))
    return "\n".join([general, *spelled])


def _inputs(ds: xr.Dataset, record: Model | None) -> str:
    rows = []
    for name, item in ds.coords.items():
        if "role" in item.attrs:
            if "expr" in item.attrs:
                values = f"= {item.attrs['expr']}"
            else:
                array = np.array(item.values.tolist(), str) if is_text(item) else item.values
                dims, log = tuple(map(str, item.dims)), item.attrs.get("scale") == "log"
                values = typeset(
                    summarize(Variable(str(name), item.attrs["units"], "", dims, array, log=log))
                )
            meaning = _meaning(ds, str(name), record)
            rank = 1 if "expr" in item.attrs else 0 if item.ndim else 2
            rows.append((rank, (str(name), meaning, values)))
    axes = " \u00d7 ".join(f"{ds.sizes[dim]:,} {dim}" for dim in sweep_dims(ds))
    text = f"{ds['status'].size:,} points: {axes}." if axes else "One point."
    text += f" Those that do not meet {ds.attrs['where']} are excluded." if "where" in ds.attrs else ""
    ordered = [cells for _, cells in sorted(rows, key=lambda row: row[0])]
    return f"<p>{escape(text)}</p>{table(('input', 'meaning', 'values'), ordered)}"


def _provenance(ds: xr.Dataset, record: Model | None) -> str:
    attrs = ds.attrs
    rows = (
        [("model", f"{attrs['model']}, revision {attrs.get('model_revision')}")] if "model" in attrs else []
    )
    rows += [("source", reference) for reference in (record.references if record else ())]
    labels = {
        "model_source": "digest of its code",
        "created": "run begun",
        "versions": "computed with",
        "fingerprint": "fingerprint",
    }
    rows += [(label, str(attrs[key])) for key, label in labels.items() if key in attrs]
    text = table((), [*rows, ("report by", f"metasweep {version('metasweep')}")])
    if "spec" in attrs:
        spec = json.dumps(json.loads(attrs["spec"]), indent=2, ensure_ascii=False)
        spec = spec if len(spec) <= 50_000 else f"{spec[:50_000]}\n... (the store holds the rest)"
        text += f"<details><summary>The spec</summary><pre>{escape(spec)}</pre></details>"
    return text
