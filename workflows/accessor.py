"""``ds.metasweep``: the workflows as methods of a dataset."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

import xarray as xr

from .export import export
from .pictures import Pictures
from .query import query
from .refine import refine
from .selection import select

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
class Accessor(Pictures):
    """Selections, queries, boundaries, pictures and files from the results of a sweep."""

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    select = _method(select)
    query = _method(query)
    export = _method(export)
    refine = _method(refine)

    def outline(
        self, ax: "Axes | None" = None, *, x: str | None = None, y: str | None = None, **look: Any
    ) -> "Axes":
        """Draw this boundary, the result of `refine`, and return the axes.

        Args:
            ax: A panel of the sweep's map, to draw on top of. The default is a new figure.
            x, y: The variables along the axes. The default is the two that were bisected.
            look: For matplotlib's ``plot``, such as ``color``.
        """
        from .refine_outline import outline

        return outline(self._ds, ax, x, y, look)
