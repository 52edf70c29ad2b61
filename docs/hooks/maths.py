"""Turns LaTeX into MathML as the site is built, so that equations need no script or network."""

import html
import logging
import re
from typing import Any

from latex2mathml.converter import convert

log = logging.getLogger("mkdocs.hooks.maths")
MARKED = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)
# The converter runs a function's name into its neighbours, and spaces a slash like a plus.
SPACING = {
    r"<mi>(sin|cos|exp|log)</mi>": r'<mo lspace="0.17em" rspace="0.17em">\1</mo>',
    r"<mo>&#x0002F;</mo>": '<mo lspace="0" rspace="0">/</mo>',
    r"<mi>&#x0007E;</mi>": "<mo>&#x223C;</mo>",
    r"(&#x00028;</mo>(?:<mrow>)?|&#x0003D;</mo>)<mo>&#x02212;": r'\1<mo form="prefix">&#x02212;',
}


def on_page_content(content: str, page: Any, **_: Any) -> str:
    def render(found: re.Match) -> str:
        element, latex = found[1], html.unescape(found[2])
        mathml = convert(latex, display="block" if element == "div" else "inline")
        if "\\" in mathml:  # The converter passes on what it does not know.
            log.warning(f"{page.file.src_uri} has LaTeX that was not understood: {latex}")
        for pattern, spaced in SPACING.items():
            mathml = re.sub(pattern, spaced, mathml)
        return f'<{element} class="maths">{mathml}</{element}>'

    return MARKED.sub(render, content)
