"""The inputs that a picture's axes, panels and notes leave unsaid, so that it can be made again."""

from collections.abc import Collection

import xarray as xr

from ..caveats import record_of
from ..variables import is_text
from .scales import assignment, show
from .style import symbol
from .views import View

#: A figure's heading has room for about this many, and for so many letters of each.
_MOST, _LONGEST = 30, 60
_PERIODS = ("a", "b", "c")  # those that are equal are stated together


def fixed_inputs(source: xr.Dataset, view: View, selected: Collection[str]) -> list[str]:
    """Values, as "a = b = 8 mm"; the ranges that were reduced, unless selected; and formulas."""
    record, data = record_of(source), view.data
    counts = [item.name for item in record.inputs if record.sizes_a_dimension(item)] if record else []
    values: dict[tuple[str, str], list[str]] = {}
    others = []
    for name, item in ((str(name), item) for name, item in source.coords.items()):
        if item.attrs.get("role") not in ("input", "helper") or name in counts:
            continue
        if name in data.coords and (data[name].values == data[name].values.flat[0]).all():
            value = data[name].values.ravel()[:1].tolist()[0]
            if assignment(item, value) not in view.notes:
                text = show(item, value, 6)
                values.setdefault((text, "" if name in _PERIODS else name), []).append(symbol(name))
        elif "expr" in item.attrs:
            others.append(f"{symbol(name)} = {item.attrs['expr']}")
        elif name not in view.subject.ds.coords and name not in selected and item.size > 1:
            ends = (
                dict.fromkeys(item.values.flat) if is_text(item) else (item.values.min(), item.values.max())
            )
            texts = [show(item, end) for end in ends]
            others.append(f"{symbol(name)} = {(' or ' if is_text(item) else ' to ').join(texts)}")
    found = [" = ".join([*sorted(names), text]) for (text, _), names in values.items()] + others
    found = [text if len(text) <= _LONGEST else f"{text[: _LONGEST - 1]}\u2026" for text in found]
    return found if len(found) <= _MOST else [*found[: _MOST - 1], f"and {len(found) - _MOST + 1} more"]
