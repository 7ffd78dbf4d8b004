"""Plain text as HTML. All of it is escaped, as titles and labels are the user's."""

import re
from collections.abc import Iterable, Sequence
from html import escape


def with_code(text: str) -> str:
    """What stands between backticks is set as code."""
    return re.sub("`([^`]+)`", r"<code>\1</code>", escape(text))


def bullets(items: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"


def table(header: Sequence[str], rows: Iterable[Iterable[str]]) -> str:
    """A table of words. A line break in a cell is kept."""

    def row(cells: Iterable[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row(cells, "td") for cells in rows)
    return (
        f'<div class="scroll"><table class="words">{row(header, "th") if header else ""}{body}</table></div>'
    )
