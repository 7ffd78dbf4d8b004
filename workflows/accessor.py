"""``ds.metasweep``: the workflows as methods of a dataset. Those that draw import on first use."""

import functools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

import xarray as xr

from .design.confirm import confirm
from .design.draw import draw
from .exchange.export import export
from .exchange.network import network
from .query.query import query
from .query.select import select
from .regions.expressions import reduce
from .regions.refine import refine

if TYPE_CHECKING:
    from matplotlib.axes import Axes

P = ParamSpec("P")
R = TypeVar("R")


def _method(function: Callable[Concatenate[xr.Dataset, P], R]) -> Callable[Concatenate[Any, P], R]:
    """A function of a dataset as a method, with the same signature and help."""

    @functools.wraps(function)
    def method(self: "Accessor", /, *args: P.args, **kwargs: P.kwargs) -> R:
        return function(self._ds, *args, **kwargs)

    return method


@xr.register_dataset_accessor("metasweep")
class Accessor:
    """Selections, queries, boundaries, pictures and files from the results of a sweep."""

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    select = _method(select)
    query = _method(query)
    export = _method(export)
    network = _method(network)
    refine = _method(refine)
    reduce = _method(reduce)
    confirm = _method(confirm)
    draw = _method(draw)

    def region(
        self,
        name: str,
        *,
        at: Mapping[str, Any] | None = None,
        reduce: Mapping[str, str] | None = None,
        tolerance: float | None = None,
        min_width: float | None = None,
    ) -> xr.Dataset:
        """A region of the design space, as a dataset that can be mapped and queried. It is lazy if this is.

        Args:
            name: "backward" gives ``backward`` and ``backward_width``; "passband" gives ``passband`` and
                ``bandwidth``; "homogenization" gives ``valid`` and ``error``, for a lattice over ``medium``
                and ``plane``. Each comes with ``status``, and with the outputs that belong to it.
                With loss, the first two hold only what is usable, and ``too_lossy`` tells where nothing is.
            at: Values or ranges of inputs, as `select` takes them.
            reduce: For a dimension, "any" (inside somewhere, with the best width or error) or "all" (inside
                throughout, with the worst); "min" and "max" name the same two by the number. Where pending
                or failed points could change the answer, the result has their status. "mean" gives the share
                inside in place of the flag, with its ``sampling_error``, as `reduce` does.
            tolerance: For "homogenization", the greatest error that is valid, in place of the sweep's.
            min_width: For the other two, the least fractional width that counts.
        """
        from .regions.regions import region

        return region(self._ds, name, at=at, reduce=reduce, tolerance=tolerance, min_width=min_width)

    def map(
        self,
        what: str | Sequence[str] | None = None,
        *,
        x: str | None = None,
        y: str | Sequence[str] | None = None,
        at: Mapping[str, Any] | None = None,
        panels: str | Sequence[str] | None = None,
        reduce: Mapping[str, str] | None = None,
        tolerance: float | None = None,
        min_width: float | None = None,
        log: bool | None = None,
        limits: Sequence[float | str] | str | None = None,
        period: str | None = None,
        title: str | None = None,
        ax: Any = None,
        measured: Any = None,
    ) -> Any:
        """Draw a map, a line plot or a scatter plot, whichever suits. Its heading says what was fixed.

        Args:
            what: A region, as for `region`, "s_parameters" or "cross_polar" (S11 and S21 in dB), "retrieved"
                (eps and mu), a variable, or an expression. By default, the model's most telling one.
            x, y: Inputs, derived inputs or outputs. By default, the two longest axes. If ``y`` is the output
                that is drawn, the picture is a line plot. Several, ``y=["eps", "mu"]``, get a curve each, or
                a panel each if their units differ. ``what`` takes several too.
            at: Values or ranges of inputs, as `select` takes them. What is left over is fixed at its middle.
            panels: One or two dimensions to lay out side by side. By default, the short ones.
            reduce: For a dimension, "any" or "all" of a region or a boolean, or "min", "max", "mean" or
                "std" of a number. The "mean" of a region or a condition over ``sample`` is its yield.
            tolerance, min_width: As for `region`.
            log: Whether the values have a logarithmic scale. By default their spread decides.
            limits: The ends of that scale, in SI or with units.
            period: A length among the inputs, such as "a". Wavenumbers are then shown as q a/pi.
            title: In place of the spec's title. An empty one leaves it out, with the fixed inputs.
            ax: Matplotlib axes to draw on, one for each panel. By default, those of a new pyplot figure.
            measured: A Touchstone file, a scikit-rf ``Network`` or a dataset of `retrieve`, to lay over the
                curves of a ``.transmission`` model.

        Returns:
            The axes, or an array of them if there are several panels.
        """
        from matplotlib.axes import Axes

        from .plots.composition import compose
        from .plots.figure import draw

        if panels is None and isinstance(ax, Axes):
            panels = ()
        view = compose(
            self._ds,
            what,
            x=x,
            y=y,
            at=at,
            panels=panels,
            reduce=reduce,
            tolerance=tolerance,
            min_width=min_width,
            measured=measured,
            one_scale=limits is not None,
        )
        axes = draw(view, ax, log=log, limits=limits, period=period, title=title, pyplot=True)
        return axes.item() if axes.size == 1 else axes

    def report(
        self,
        path: str | Path,
        *,
        x: str | None = None,
        y: str | None = None,
        at: Mapping[str, Any] | None = None,
        where: str | None = None,
        tolerance: float | None = None,
        title: str | None = None,
    ) -> Path:
        """Write one HTML page that opens offline: what was swept, findings, maps, best designs, provenance.

        ``where`` is a condition, as in `query`, that the best designs must meet. The other arguments are
        those of `map`. Large maps are thinned to keep the page under 20 MB.
        """
        from .report.page import write_report

        return write_report(self._ds, path, x=x, y=y, at=at, where=where, tolerance=tolerance, title=title)

    def outline(
        self, ax: "Axes | None" = None, *, x: str | None = None, y: str | None = None, **look: Any
    ) -> "Axes":
        """Draw this boundary, the result of `refine`, and return the axes.

        Args:
            ax: A panel of the sweep's map, to draw on top of. The default is a new figure.
            x, y: The variables along the axes. The default is the two that were bisected.
            look: For matplotlib's ``plot``, such as ``color``.
        """
        from .plots.outline import outline

        return outline(self._ds, ax, x, y, look)
