"""Follows the tutorial as a new user would: in an empty environment, outside the checkout.

    python tests/manual/fresh_install.py wheel    # of the working tree
    python tests/manual/fresh_install.py git      # of the last commit, by its URL

It needs only the standard library and a package index, and takes a few minutes.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import venv
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from pages import ROOT, check_tutorial, steps


def follow(source: str, folder: Path) -> None:
    venv.create(folder / ".venv", with_pip=True)
    programs = folder / ".venv" / ("Scripts" if os.name == "nt" else "bin")
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("PYTHON", "BIOENERGETICS_"))
    }
    environment["PATH"] = f"{programs}{os.pathsep}{os.environ['PATH']}"
    environment["BIOENERGETICS_CACHE"] = str(folder / "cache")
    environment["BIOENERGETICS_STRICT"] = "1"
    run = partial(subprocess.run, cwd=folder, env=environment, check=True, encoding="utf-8")
    python = programs / "python"

    package = f"git+{ROOT.resolve().as_uri()}"
    if source == "wheel":
        run([python, "-m", "pip", "wheel", "--quiet", "--no-deps", ROOT.resolve()])
        (package,) = map(str, folder.glob("*.whl"))
    run([python, "-m", "pip", "install", "--quiet", "--no-compile", package])

    printed = {}
    for step in steps("tutorial.md"):
        if step.kind == "file":
            (folder / step.name).write_text(step.text, encoding="utf-8")
        elif step.kind == "python":
            run([python, "-c", step.text])
        elif step.kind == "command":
            print(f"$ {step.text}", flush=True)
            output = run(step.text, shell=True, stdout=subprocess.PIPE).stdout
            print(output, flush=True)
            printed[step.arguments[0]] = output
    check_tutorial(folder, printed)
    print(f"The tutorial ran as written, from {package}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", choices=["wheel", "git"])
    with tempfile.TemporaryDirectory() as temporary:
        follow(parser.parse_args().source, Path(temporary))
