"""A command imports only what it uses, since importing is most of a quick command's time."""

import subprocess
import sys
from pathlib import Path

SAVED = Path(__file__).parents[1] / "released/ca"
SCRIPT = """
import sys
from bioenergetics_jax.cli.main import main
try:
    sys.exit(main())
finally:
    print(*(name for name, module in sys.modules.items() if module))
"""
FOR_FITTING = {
    "arviz",
    "diffrax",
    "matplotlib",
    "numpyro",
    "optax",
    "scipy.optimize",
    "scipy.stats",
}


def imported(*arguments):
    command = [sys.executable, "-c", SCRIPT, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    modules = set(result.stdout.splitlines()[-1].split())
    assert "bioenergetics_jax.cli.main" in modules
    return modules


def test_help_and_check_need_no_jax(tmp_path):
    (ages := tmp_path / "ages.csv").write_text("age,length\n1,100\n2,150\n3,180\n")
    (tags := tmp_path / "tags.csv").write_text("length1,length2,dt\n100,150,1\n150,180,1\n")
    for arguments in (["--help"], ["check", "--ages", ages, "--tags", tags]):
        assert not imported(*arguments) & {"jax", "scipy", "xarray", *FOR_FITTING}


def test_a_question_to_a_fit_needs_no_sampler_and_the_second_time_no_solver():
    assert imported("consumption", SAVED) & FOR_FITTING <= {"diffrax"}
    assert not imported("consumption", SAVED) & {"dask", *FOR_FITTING}
