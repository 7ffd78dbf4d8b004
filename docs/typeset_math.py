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
# Browsers place scripts and stretch brackets only with a font that has a MATH table, and may not find one.
# Chromium ignores `columnalign`. The theme's column is too narrow for the manual's tables and equations.
STYLE = """<style>
math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", "DejaVu Math TeX Gyre", math; }
li > math { margin: 0 !important; }
mtd[columnalign="left"] { text-align: left; text-align: -webkit-left; padding-left: 0; }
mtd[columnalign="right"] { text-align: right; text-align: -webkit-right; padding-right: 0; }
.equation { display: flex; align-items: center; gap: 1em; margin-bottom: 24px; }
.equation > div { flex: 1; display: flex; flex-wrap: wrap; align-items: baseline;
  justify-content: safe center; gap: 0.6em 2em; overflow-x: auto; overflow-y: hidden; padding: 4px 0; }
.wy-nav-content { max-width: 1000px; }
.rst-content table.docutils td, .rst-content table.docutils th { white-space: normal; }
</style>"""
#: What opens or closes a group, and the wide space that parts the formulas of one line.
TOKEN = re.compile(r"\\(?:left|right|begin|end|qquad)(?![a-zA-Z])|\\.|[{}]")
DEPTH = {"{": 1, r"\left": 1, r"\begin": 1, "}": -1, r"\right": -1, r"\end": -1}
FUNCTION = r"<mi>(?:(?:arc|a)?(?:sin|cos|tan|cot|sec|csc)h?|exp|ln|log)</mi>"
THIN_SPACE = '<mspace width="0.167em" />'


def formulas(latex: str) -> list[str]:
    """The formulas that stand side by side in a displayed equation, so that a long line can wrap."""
    parts, start, depth = [], 0, 0
    for token in TOKEN.finditer(latex):
        depth += DEPTH.get(token[0], 0)
        if token[0] == r"\qquad" and depth == 0:
            parts.append(latex[start : token.start()])
            start = token.end()
    return [part for part in (*parts, latex[start:]) if part.strip()]


def spaced(markup: str) -> str:
    """With TeX's spacing, which a browser does not give: thin in "a cos x", and none in "|q|" or "a/b"."""
    markup = re.sub(rf"(?<!<msu[bp]>)({FUNCTION})(?=<m(?:i|frac|sub)>)", rf"\1{THIN_SPACE}", markup)
    markup = re.sub(rf"(?<=</m[in]>)(?={FUNCTION})", THIN_SPACE, markup)
    return re.sub(r"<mo([^>]*>&#x000(?:7C|2F);)", r'<mo lspace="0" rspace="0"\1', markup)


def mathml(latex: str, display: str, page: Any) -> str:
    latex = re.sub(r"\\(begin|end)\{aligned\}", r"\\\1{align*}", html.unescape(latex))
    latex = re.sub(r"(\\math[a-z]+) (\w)", r"\1{\2}", latex)  # without braces the letter stays plain
    found = convert(latex.strip(), display=display)
    for unknown in re.findall(r"<mi>(\\\w+|&)</mi>", found):
        log.warning(f"{page.file.src_uri}: {unknown} cannot be typeset, in {latex.strip()}")
    return spaced(found)


def on_page_content(content: str, page: Any, **others: Any) -> str:
    def equation(found: re.Match[str]) -> str:
        number = "".join(f"<span>({tag})</span>" for tag in NUMBER.findall(found[1]))
        body = "".join(mathml(part, "block", page) for part in formulas(NUMBER.sub("", found[1])))
        return f'<div class="equation"><div>{body}</div>{number}</div>'

    content = DISPLAY.sub(equation, content)
    return STYLE + INLINE.sub(lambda found: mathml(found[1], "inline", page), content)
