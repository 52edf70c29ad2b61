"""Small simulated studies, and log likelihoods evaluated without a fit."""

import jax
import numpy as np
import xarray as xr

import bioenergetics_jax as bj
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.model.adapt import adapt, unseen_priors
from bioenergetics_jax.model.joint import standard_normals
from bioenergetics_jax.observations.lengths.layout import basis_of
from bioenergetics_jax.observations.lengths.length_model import SHARES

# Without metabolism, and with d = 2/3, length rises at SPEED times whatever multiplies feeding.
LINEAR = {"m": 1e-9, "d": 2 / 3, "H": 6, "a": 1e-6, "L0": 20, "u": 0, "v": 0, "max_age": 1}
SPEED, L0, HATCH = 6 / 3 / 1e-6 ** (1 / 3), 20, 0.25  # mm a year, mm, and 1 April


def simulated(model, aged=0, tagged=0, seed=0, months=range(1, 13), **settings):
    study = bj.simulate(model, set=settings, aged=aged, tagged=tagged, months=months, seed=seed)
    return bj.read(ages=study.ages if aged else None, tags=study.tags if tagged else None)


def all_fixed(model, **settings):
    """The model with every parameter fixed at its start."""
    model = bj.load_model(model, set=settings)
    return bj.load_model(model, set=model.starts)


def log_likelihood(model, data, **settings):
    """Of each fish, at the model's starts and with equal shares of the age classes."""
    with jax.enable_x64(True):
        joint = bj.numpyro_model(all_fixed(model, **settings), data)
        values = {SHARES: np.zeros(basis_of(joint.model).shape[1])}
        return np.asarray(jax.jit(lambda joint: joint.log_likelihood(values))(joint))


def estimates(fit):
    return fit.summary().set_index("parameter")["mean"]


def by_hand(model, data, draws, replicates=None, method="nuts"):
    """A fit with no fitting: `draws` are [draw, ...], and the other parameters keep their starts.

    `replicates` are [draw, capture] lengths, to stand for the posterior predictive distribution.
    """
    adapted, count = adapt(model, data), len(next(iter(draws.values())))
    values = {
        name: np.full(count, (adapted.starts | model.starts)[name]) for name in adapted.priors
    }
    values |= {name: np.zeros((count, *shape)) for name, shape in standard_normals(adapted).items()}
    posterior = {
        name: (("chain", "draw", f"{name}_entry", f"{name}_own")[: np.ndim(each) + 1], [each])
        for name, each in (values | draws).items()
    }
    ages = np.zeros((data.fish["fish"].nunique(), 1))
    groups = {
        "posterior": xr.Dataset(posterior),
        "fish": xr.Dataset({"age_probability": (("fish", "age_class"), ages)}),
    }
    if replicates is not None:
        lengths = {"length": (("chain", "draw", "capture"), [replicates])}
        groups["posterior_predictive"] = xr.Dataset(lengths)
    priors = {name: str(prior) for name, prior in unseen_priors(model, adapted, data).items()}
    return bj.Fit(Record(adapted, data, groups, {"method": method, "unseen_priors": priors}))
