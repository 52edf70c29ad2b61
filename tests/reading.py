"""Fixtures for the tests of reading files."""

import warnings

import pytest

from bioenergetics_jax import StudyWarning
from bioenergetics_jax.data import read


@pytest.fixture(autouse=True)
def strict_warnings():
    """Tests look for the reader's warnings in `Data.warnings`. Any from pandas is a fault."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", StudyWarning)
        yield


@pytest.fixture
def write(tmp_path):
    def write(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def load(write):
    """Reads text, or bytes, as a file of one kind."""
    return lambda kind, content, **options: read(**{kind: write(content)}, **options)
