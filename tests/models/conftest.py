import warnings

import pytest

from bioenergetics_jax import StudyWarning


@pytest.fixture(autouse=True)
def quiet():
    """Advice about a study is not the point here, unless a test asks for it with `warns`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", StudyWarning)
        yield
