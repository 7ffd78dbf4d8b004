"""From what a user asks for to what a picture shows: its subject and its view."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...physics.record import Status
from ...sweeps.errors import InputError
from ...sweeps.spec.quantities import format_quantity
from ...sweeps.spec.text import match
from ..regions.reductions import ERROR, find_name
from ..regions.regions import check_dataset
from ..variables import names, sweep_dims, with_figures
from .colouring import GROUPS, PARAMETER, PATH, RETRIEVED, SWATCH, VALUE, Subject, outputs, subject, usual
from .eps_and_mu import pair_dimension, size_ratio, with_right_axis
from .fixed_inputs import fixed_inputs
from .frequency_axis import FrequencyAxis
from .measured import with_measurement
from .scales import OUTPUT, assignment
from .several import joined, listed
from .views import View, choose_frame, choose_view, sweeps_frequency

#: What a picture of a local medium shows together, if nothing is named.
_LOCAL_MEDIUM = ("eps_y", "mu_wave")


def compose(
    ds: xr.Dataset,
    what: str | Sequence[str] | None = None,
    *,
    x: str | None = None,
    y: str | Sequence[str] | None = None,
    at: Mapping[str, Any] | None = None,
    panels: str | Sequence[str] | None = None,
    reduce: Mapping[str, str] | None = None,
    tolerance: float | None = None,
    min_width: float | None = None,
    measured: Any = None,
    one_scale: bool = False,
) -> View:
    """Decide what a picture shows, and read it. `Pictures.map` describes the arguments.

    With ``one_scale``, eps and mu share their scale however their sizes differ.
    """
    check_dataset(ds)
    at, reduce = dict(at or {}), dict(reduce or {})
    panels = [panels] if isinstance(panels, str) else None if panels is None else list(panels)
    wanted, up = listed(what), listed(y)
    ds = with_figures(ds, filter(None, (x, *up)))
    curves = len(up) > 1 or any(not name.isidentifier() and name not in ds.variables for name in up)
    if curves and wanted not in ([], up):
        raise InputError(
            "y names several outputs or an expression, so it is what is drawn. Leave out the other."
        )
    wanted, y = (up, None) if curves else (wanted, up[0] if up else None)

    if not wanted and set(_LOCAL_MEDIUM) <= set(ds.data_vars) and not (y and match(y, outputs(ds))):
        wanted = list(_LOCAL_MEDIUM)

    other_frequency = FrequencyAxis.asked(ds, [x, y], at)
    if other_frequency:
        x, y = map(other_frequency.stand_in, (x, y))

    def build(name: str) -> Subject:
        one = subject(ds, name, at, reduce, tolerance, min_width)
        return replace(one, also_read=(other_frequency.shown,)) if other_frequency else one

    if wanted:
        parts = [*map(build, wanted)]
        one = joined(parts) if parts[1:] else parts[0]
        view = _lay_out(one, x, one.name if curves else y, panels, measured)
    else:
        if y is not None and match(y, outputs(ds)) and not (x and match(x, outputs(ds))):
            choices = [y]
        elif tolerance is not None:
            choices = ["homogenization"]
        else:
            choices = usual(ds, curves=False)
            if choices == ["mode_class"] and (reduce or choose_frame(build("mode_class"), x, y).y is None):
                choices = ["backward"] if {"any", "all"} & set(reduce.values()) else usual(ds, curves=True)
        view = _first_with_values(_lay_out(build(name), x, y, panels, measured) for name in choices)
    pair = None if one_scale else pair_dimension(view)
    ratio = size_ratio(view, pair) if pair else 1.0
    if ratio != 1 and pair in view.panels and not {PARAMETER, OUTPUT} & set(panels or ()):
        one = replace(joined(view.subject.members or [*map(build, GROUPS[RETRIEVED])]), apart=True)
        view = _lay_out(one, x, one.name if view.frame.kind == "lines" else y, panels, measured)
    view = other_frequency.applied(view) if other_frequency else view
    view = view if measured is None else with_measurement(view, measured)
    if pair and ratio != 1 and view.series == pair:
        view = with_right_axis(view, pair, ratio)
    view = replace(view, notes=[*_selected(ds, view.subject.ds, at), *view.notes, *_errors(view)])
    return replace(view, fixed=fixed_inputs(ds, view, [match(name, names(ds)) or name for name in at]))


def _lay_out(one: Subject, x: str | None, y: str | None, panels: list[str] | None, measured: Any) -> View:
    if measured is not None and sweeps_frequency(one.ds) and (one.name in one.ds.data_vars or one.members):
        x, y = x or "frequency", y or one.name
    free = one.members and OUTPUT not in (panels or ())
    if free and (one.apart or choose_frame(one, x, y, panels or ()).kind != "lines"):
        panels = [OUTPUT, *(panels or ())]
    return choose_view(one, x, y, panels)


def _first_with_values(views: Iterable[View]) -> View:
    """If none has any, the last of a region, which tells why."""
    tried = []
    for view in views:
        if (view.data[SWATCH] == 0).any():
            return view
        tried.append(view)
    return ([view for view in tried if view.subject.outlines] or tried)[-1]


def _errors(view: View) -> list[str]:
    data, one, notes = view.data, view.subject, []
    if ERROR in data and not data[ERROR].isnull().all():
        worst = format_quantity(data[ERROR].max().item(), data[ERROR].attrs["units"], 2)
        notes.append(f"sampling error up to {worst}")
    if one.pivot is not None and one.pivot < one.accuracy:
        notes.append(f"no edge, as the tolerance is below the model's accuracy of {one.accuracy:g}")
    return notes


def _selected(source: xr.Dataset, ds: xr.Dataset, at: Mapping[str, Any]) -> list[str]:
    """The inputs that were swept and are down to one value, and the ranges that a reduction was kept to."""
    asked = [find_name(ds, name) for name in at if match(name, names(ds))]
    gone = [dim for dim in sweep_dims(source) if dim in ds.coords and not ds[dim].ndim]
    shown = [name for name in asked if not ds[name].ndim] or gone
    shown += [dim for dim in gone if not any(dim in source[name].dims for name in shown if name in source)]
    notes = [assignment(ds[name], ds[name].values.item()) for name in dict.fromkeys(shown)]
    return notes + typed({name: value for name, value in at.items() if not match(name, names(ds))})


def typed(at: Mapping[str, Any]) -> list[str]:
    """A selection, much as it was typed."""

    def words(value: Any) -> str:
        if isinstance(value, slice):
            return ":".join("" if end is None else str(end) for end in (value.start, value.stop))
        return ", ".join(map(str, np.atleast_1d(value)))

    return [f"{name} = {words(value)}" for name, value in at.items()]


def describe(view: View) -> str:
    """What a picture shows, in the names that would ask for it."""
    axes = " and ".join(name for name in (view.frame.x, view.frame.y) if name not in (None, VALUE)).replace(
        PATH, "the path"
    )
    text = f"{view.subject.name} over {axes}"
    text += f", a curve for each {view.series}" if view.series else ""
    return text + (f", a panel for each {' and '.join(view.panels.values())}" if view.panels else "")


def unfinished(view: View) -> str | None:
    status = view.data["status"]
    count = int(((status == Status.PENDING) | (status == Status.FAILED)).sum())
    return f"{count:,} of the {status.size:,} points shown are pending or failed." if count else None
