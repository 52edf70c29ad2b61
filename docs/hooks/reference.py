"""Fills api.md from the docstrings, and flags.md from the commands' own help."""

import argparse
import inspect
from functools import partial
from typing import Any

import bioenergetics_jax as bj
from bioenergetics_jax import extend
from bioenergetics_jax.cli.main import build_parser

# Their other methods serve the package itself.
MEMBERS = {"Data": "[describe]", "Model": "false"}


def _entry(path: str, source: bool) -> str:
    name = path.rpartition(".")[2]
    members = f"      members: {MEMBERS[name]}\n" if name in MEMBERS else ""
    shown = f"      heading_level: 3\n      show_source: {str(source).lower()}\n{members}"
    return f"::: {path}\n    options:\n{shown}"


def _api() -> str:
    public = [getattr(bj, name) for name in bj.__all__]
    figures = [getattr(bj.figures, name) for name in bj.figures.__all__]
    sections = {
        "Functions": [each for each in public if inspect.isfunction(each)],
        "Classes": [each for each in public if inspect.isclass(each)],
        "In `bj.figures`": figures,
        "In `bioenergetics_jax.extend`": [
            each for name in extend.__all__ if hasattr(each := getattr(extend, name), "__name__")
        ],
    }
    # A plugin's fields have their units and shapes beside them, so its types show their source.
    return "\n".join(
        f"## {title}\n\n"
        + "\n".join(_entry(f"{e.__module__}.{e.__name__}", "extend" in title) for e in entries)
        for title, entries in sections.items()
    )


def _flags() -> str:
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for parser in commands.choices.values():
        parser.formatter_class = partial(argparse.HelpFormatter, width=84)
        parser.color = False
    return "\n".join(
        f"## {name}\n\n```text\n{parser.format_help()}```\n"
        for name, parser in commands.choices.items()
    )


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    body = {"api.md": _api, "flags.md": _flags}.get(page.file.src_uri)
    return f"{markdown}\n\n{body()}" if body else markdown
