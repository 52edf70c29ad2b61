"""Gives an input to its parser, and checks what comes back."""

import contextlib
import inspect
import io
import math
import warnings

import numpy as np

from bioenergetics_jax import InputError, StudyWarning
from bioenergetics_jax.components.priors import parse_prior
from bioenergetics_jax.data import load_data, read, read_releases, save_data
from bioenergetics_jax.energetics.day_tables import read_by_class
from bioenergetics_jax.energetics.weighings import read_weighings
from bioenergetics_jax.energetics.wisconsin.parameter_table import read_physiology
from bioenergetics_jax.model.model_files import load_model, ready_made
from bioenergetics_jax.tables import date_text
from bioenergetics_jax.tables.reading_options import checked_options


def is_read(case, folder):
    """False if the input is refused. Any other error, and any library's warning, is raised."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", StudyWarning)
        try:
            _PARSERS.get(case.parser, _table)(case, folder)
        except InputError:
            return False
    return True


def _table(case, folder):
    source = io.BytesIO(case.content) if isinstance(case.content, bytes) else case.content
    given = case.options
    stated = [given.get(name) for name in ("date_order", "decimal", "encoding")]
    options = checked_options(given.get("columns"), {}, *stated, None)
    match case.kind:
        case "releases":
            known = inspect.signature(read_releases).parameters
            rows, _ = read_releases(source, **{n: v for n, v in given.items() if n in known})
            assert np.isfinite(rows.loc[rows["problem"] == "", ["length1", "dt"]]).all(axis=None)
        case "weights":
            rows, _ = read_weighings(source, options, (1e-5, 3), True)
            assert np.isfinite(rows.drop(columns="start").to_numpy(float)).all()
        case "diet":
            read_by_class(source, "diet", options)
        case "physiology":
            read_physiology(source, "Fish 1.", options)
        case _:
            data = read(**{case.kind: source}, **given)
            assert np.isfinite(data.fish[["length", "elapsed"]]).all(axis=None)
            data.describe()
            save_data(data, folder)
            with _must_be_accepted():
                assert load_data(folder).fish.equals(data.fish)


def _date(case, folder):
    days = list(filter(None, date_text.meanings(date_text.without_time(case.content))))
    if not days:
        raise InputError("no date")
    assert all(date_text.FIRST_YEAR <= day.year <= date_text.LAST_YEAR for day in days)


def _prior(case, folder):
    prior = parse_prior(case.content)
    median = prior.quantile(0.5)
    assert math.isfinite(median) and prior.support[0] <= median <= prior.support[1]
    with _must_be_accepted():
        assert parse_prior(str(prior)) == prior


def _model_file(case, folder):
    path = folder / "model.toml"
    path.write_bytes(case.content)
    model = load_model(path, **case.options)
    assert all(map(math.isfinite, [*model.starts.values(), *model.groups.values()]))
    path.write_text(str(model), encoding="utf-8")  # As a fit's folder keeps it.
    with _must_be_accepted():
        again = load_model(path)
    assert again.parameters == model.parameters


@contextlib.contextmanager
def _must_be_accepted():
    try:
        yield
    except InputError as error:
        raise AssertionError(f"what was written cannot be read back: {error}") from None


_PARSERS = {"dates": _date, "priors": _prior, "model files": _model_file}


def warm_up():
    """Imports what the parsers import lazily, so that no input is charged for it."""
    for name in ready_made():
        load_model(name)
    parse_prior("beta(1, 1)").quantile(0.5)


def readable(paths):
    """Each file that is valid as some kind, with that kind."""
    for path in paths:
        for kind in ("tags", "captures", "ages", "temperature"):
            with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
                read(**{kind: path})
                yield kind, path.read_bytes()
                break
