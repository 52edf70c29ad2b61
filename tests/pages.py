"""The commands, code and files that the manual's pages show, in order."""

import csv
import re
import shlex
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
BLOCK = re.compile(
    r'^```(?P<kind>\w+)(?: title="(?P<name>.+?)")?\n(?P<fenced>(?s:.*?))^```'
    r"|(?<=\n\n)(?P<indented>(?: {4}.*\n)+)",
    re.M,
)
# Another computer makes other draws, so the tails of food may differ by a fifth.
TOLERANCES = {"curve": 0.01, "consumption": 0.2}


class Step(NamedTuple):
    kind: str  # "command", "file", or the block's language
    text: str
    name: str = ""  # Of a file.

    @property
    def arguments(self) -> list[str]:
        return shlex.split(self.text, comments=True)[1:]


def steps(page: str) -> Iterator[Step]:
    for block in BLOCK.finditer(PAGES[page].read_text(encoding="utf-8")):
        text = block["fenced"] or textwrap.dedent(block["indented"])
        kind = block["kind"] or ("python" if "bj." in text else "sh")
        if block["name"]:
            yield Step("file", text, block["name"])
        elif kind == "sh":
            lines = text.replace("\\\n", "").splitlines()
            yield from (
                Step("command", line) for line in lines if line.startswith("bioenergetics ")
            )
        else:
            yield Step(kind, text)


def check_tutorial(folder: Path, printed: dict[str, str]) -> None:
    """That it left the files that it names, and each command printed the table that it shows."""
    for name in ("trout/ages.csv", "trout/tags.csv", "fit/report.html", "growth.png"):
        assert (folder / name).stat().st_size, name
    tables = [_rows(step.text) for step in steps("tutorial.md") if step.kind == "csv"]
    for (command, tolerance), table in zip(TOLERANCES.items(), tables, strict=True):
        for shown, found in zip(table, _rows(printed[command]), strict=True):
            for column, value in shown.items():
                ratio = float(found[column]) / float(value)
                assert abs(ratio - 1) <= tolerance, f"{column} is {found[column]}, not {value}"


def _rows(table: str) -> list[dict[str, str]]:
    return list(csv.DictReader(table.splitlines()))
