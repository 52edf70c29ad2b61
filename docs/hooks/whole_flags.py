"""Keeps a flag on one line. Broken at a hyphen, it would be typed with a space in it."""

import re
from typing import Any


def on_page_content(content: str, **_: Any) -> str:
    return re.sub(r"(?<=>)--[a-z][\w-]*", r'<span class="flag">\g<0></span>', content)
