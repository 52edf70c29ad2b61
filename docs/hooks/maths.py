"""Turns LaTeX into MathML as the site is built, so that equations need no script or network."""

import html
import logging
import re
from typing import Any

from latex2mathml.converter import convert

log = logging.getLogger("mkdocs.hooks.maths")
MARKED = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)


def on_page_content(content: str, page: Any, **_: Any) -> str:
    def render(found: re.Match) -> str:
        element, latex = found[1], html.unescape(found[2])
        mathml = convert(latex, display="block" if element == "div" else "inline")
        if "\\" in mathml:  # The converter passes on what it does not know.
            log.warning(f"{page.file.src_uri} has LaTeX that was not understood: {latex}")
        return f'<{element} class="maths">{mathml}</{element}>'

    return MARKED.sub(render, content)
