"""The rules that docs/architecture.md states."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "bioenergetics_jax"
PAGE = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")


def section(title):
    return PAGE.split(f"## {title}")[1].split("\n## ")[0]


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("bioenergetics_jax."):
            yield node.module.split(".")[1]


def test_imports_run_one_way():
    rows = re.findall(r"^\| (`.*?) \|", section("The folders"), re.M)
    rank = {name: i for i, row in enumerate(rows) for name in re.findall(r"`(\w+)", row)}
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for part in imported_parts(path) if own != "__main__" else ():
            assert rank[part] <= rank[own], f"{path} imports {part}"
            assert own != "inference" or part in ("inference", "support"), path


def test_the_page_names_files_that_exist():
    paths = [path.as_posix() + "/" * path.is_dir() for path in PACKAGE.rglob("*")]
    for name in re.findall(r"`([\w/]+(?:\.py|/))`", section("Where the science is")):
        assert any(path.endswith(f"/{name}") for path in paths), name


def test_text_files_name_their_encoding():
    """Otherwise it would be the system's own, which on Windows is seldom UTF-8."""
    for path in PACKAGE.rglob("*.py"):
        for line in path.read_text(encoding="utf-8").splitlines():
            if re.search(r"\.(read|write)_text\(.*\)", line):
                assert "utf-8" in line, f"{path}: {line}"
