"""A query's result as a DataFrame that shows its units in a notebook."""

import html
from typing import Any

import pandas as pd


class Table(pd.DataFrame):
    """Picking or sorting rows and columns keeps this class. Whatever computes gives a plain frame."""

    def _repr_html_(self) -> str | None:
        units = self.attrs.get("units", {})
        shown = [(name, "" if units.get(name, "1") == "1" else f"[{units[name]}]") for name in self.columns]
        plain = pd.DataFrame(self)
        text = (plain.set_axis(pd.MultiIndex.from_tuples(shown), axis=1) if shown else plain)._repr_html_()
        return text and text + "".join(f"<p>{html.escape(line)}</p>" for line in self.attrs.get("notes", ()))

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *self.attrs.get("notes", ())])

    def _picked(self, part: Any) -> Any:
        if not isinstance(part, pd.DataFrame):
            return part
        table = Table(part)
        table.attrs = self.attrs
        return table

    def __getitem__(self, key: Any) -> Any:
        return self._picked(super().__getitem__(key))

    def head(self, n: int = 5) -> "Table":
        return self._picked(super().head(n))

    def tail(self, n: int = 5) -> "Table":
        return self._picked(super().tail(n))

    def sort_values(self, *args: Any, **kwargs: Any) -> Any:
        return self._picked(super().sort_values(*args, **kwargs))

    def __reduce__(self) -> Any:
        """It is pickled as a plain frame, which opens without this package."""
        return pd.DataFrame, (), self.__getstate__()
