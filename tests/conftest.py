import os
from pathlib import Path

import pytest

from bioenergetics_jax.support.runtime import double_precision


def pytest_configure(config):
    """Gives each of xdist's workers its own cores, as JAX is far slower on contested ones."""
    if hasattr(config, "workerinput") and hasattr(os, "sched_setaffinity"):
        number, count = int(config.workerinput["workerid"][2:]), config.workerinput["workercount"]
        if own := sorted(os.sched_getaffinity(0))[number::count]:
            os.sched_setaffinity(0, own)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference values and public field data, which is kept beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the reference and field data (../shared) are not beside this checkout")
    return folder


@pytest.fixture
def x64():
    with double_precision():
        yield


@pytest.fixture(scope="session", autouse=True)
def scratch_cache(tmp_path_factory):
    """Compiled code is shared by the tests and the commands they start, and by nothing else."""
    with pytest.MonkeyPatch.context() as patch:
        own = tmp_path_factory.getbasetemp()
        common = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
        patch.setenv("BIOENERGETICS_CACHE", str(common / "cache"))
        patch.setenv("BIOENERGETICS_STRICT", "1")  # A figure that fails is an error.
        yield
