"""A MkDocs hook: equations become MathML as the site is built, so that it needs no script and no network."""

import html
import logging
import re
from typing import Any

from latex2mathml.converter import convert

log = logging.getLogger("mkdocs.metasweep")

# As pymdownx.arithmatex leaves them.
INLINE = re.compile(r'<span class="arithmatex">\\\((.*?)\\\)</span>', re.S)
DISPLAY = re.compile(r'<div class="arithmatex">\\\[(.*?)\\\]</div>', re.S)
NUMBER = re.compile(r"\\tag\{(.*?)\}")
STYLE = """<style>
.equation { display: flex; align-items: center; gap: 1em; margin-bottom: 24px; }
.equation > div { flex: 1; overflow-x: auto; overflow-y: hidden; padding: 4px 0; }
</style>"""


def mathml(latex: str, display: str, page: Any) -> str:
    latex = re.sub(r"\\(begin|end)\{aligned\}", r"\\\1{align*}", html.unescape(latex))
    found = convert(latex.strip(), display=display)
    for unknown in re.findall(r"<mi>(\\\w+|&)</mi>", found):
        log.warning(f"{page.file.src_uri}: {unknown} cannot be typeset, in {latex.strip()}")
    return found


def on_page_content(content: str, page: Any, **others: Any) -> str:
    def equation(found: re.Match[str]) -> str:
        number = "".join(f"<span>({tag})</span>" for tag in NUMBER.findall(found[1]))
        body = mathml(NUMBER.sub("", found[1]), "block", page)
        return f'<div class="equation"><div>{body}</div>{number}</div>'

    content, count = DISPLAY.subn(equation, content)
    content = INLINE.sub(lambda found: mathml(found[1], "inline", page), content)
    return STYLE + content if count else content
