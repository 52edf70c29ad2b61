"""Makes pages of the README, CONTRIBUTING.md and the notebooks, which are outside docs/."""

import json
import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
EXECUTED = ROOT / "build/notebooks"  # By `make notebooks`.


def _page_of(notebook: Path) -> str:
    return f"notebooks/{notebook.stem}.md"


def _cells(notebook: Path) -> list[dict]:
    return json.loads(notebook.read_text(encoding="utf-8"))["cells"]


def _outputs(cell: dict) -> Iterator[dict]:
    """With printed text in one piece, and each progress bar in its last state."""
    for stream, outputs in groupby(cell.get("outputs", []), lambda output: output.get("name")):
        if stream:
            text = "".join("".join(output["text"]) for output in outputs)
            yield {"text": re.sub(r".*\r(?!\n)", "", text)}
        else:
            yield from outputs


def _output(output: dict) -> str:
    data = {kind: "".join(text) for kind, text in output.get("data", {}).items()}
    if "image/png" in data:
        source = f"data:image/png;base64,{data['image/png'].strip()}"
        return f'<p><img alt="The figure that this code draws" src="{source}"></p>'
    if table := re.search(r"<table.*?>(.*)</table>", data.get("text/html", ""), re.S):
        return f"<table>{table[1]}</table>"
    text = data.get("text/plain") or output.get("text", "")
    text = re.sub(r".*TqdmWarning.*\n.*\n", "", text)  # About Jupyter's widgets, not the fit.
    return f"```text\n{text.rstrip()}\n```"


def _notebook(path: Path) -> str:
    cells, note = _cells(path), "To see its output here, run `make notebooks` before `make docs`."
    ran = _cells(EXECUTED / path.name) if (EXECUTED / path.name).exists() else []
    if [cell["source"] for cell in ran] == [cell["source"] for cell in cells]:
        cells, note = (
            ran,
            "Its output is from `make notebooks`, which sets `QUICK` where it is used.",
        )
    blocks = []
    for cell in cells:
        source = "".join(cell["source"])
        blocks.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
        blocks += map(_output, _outputs(cell))
    blocks.insert(1, f"*[Download this notebook]({path.name}). {note}*")
    return "\n\n".join(blocks).replace("](../docs/", "](../")


def on_config(config: Any) -> None:
    (section,) = (entry for entry in config.nav if "Notebooks" in entry)
    section["Notebooks"] = [_page_of(notebook) for notebook in NOTEBOOKS]


def on_files(files: Files, config: Any) -> None:
    for source, page in PAGES.items():
        text = (ROOT / source).read_text(encoding="utf-8").replace("](docs/", "](")
        for name, link in (*PAGES.items(), ("notebooks", _page_of(NOTEBOOKS[0]))):
            text = text.replace(f"]({name})", f"]({link})")
        files.append(File.generated(config, page, content=text))
    for notebook in NOTEBOOKS:
        files.append(File.generated(config, _page_of(notebook), content=_notebook(notebook)))
        files.append(File.generated(config, f"notebooks/{notebook.name}", abs_src_path=notebook))


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Pages link to the notebooks as they lie in the repository."""
    return re.sub(r"\]\(\.\./(notebooks/\w+)\.ipynb\)", r"](\1.md)", markdown)
