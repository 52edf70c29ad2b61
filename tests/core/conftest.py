import pytest

from bioenergetics_jax.runtime import double_precision


@pytest.fixture
def x64():
    with double_precision():
        yield
