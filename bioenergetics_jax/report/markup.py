"""Small pieces of HTML. Every function escapes the text that it is given."""

import math
from collections.abc import Iterable, Sequence
from html import escape


def number(value: float, digits: int = 3) -> str:
    """To significant digits, and never with an exponent in the everyday range."""
    if not math.isfinite(value):
        return "–"
    if value == 0 or not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"


def span(lower: float, upper: float) -> str:
    return f"{number(lower)} to {number(upper)}" if math.isfinite(lower + upper) else ""


def tag(name: str, text: object, kind: str = "") -> str:
    return f"<{name}{f' class={kind}' if kind else ''}>{escape(str(text))}</{name}>"


def items(lines: Iterable[str]) -> str:
    listed = "".join(tag("li", line) for line in lines)
    return f"<ul>{listed}</ul>" if listed else ""


def table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], words: Sequence[int] = (0,)
) -> str:
    """The columns in `words` hold text, and the rest numbers."""

    def line(cell: str, cells: Sequence[object]) -> str:
        parts = (tag(cell, text, "words" * (i in words)) for i, text in enumerate(cells))
        return f"<tr>{''.join(parts)}</tr>"

    body = "\n".join(line("td", row) for row in rows)
    return f'<div class="wide" tabindex="0"><table>{line("th", headers)}\n{body}</table></div>'


def folded(title: str, html: str) -> str:
    return f"<details>{tag('summary', title)}{html}</details>"
