"""Small simulated studies, and log likelihoods evaluated without a fit."""

import jax
import numpy as np

import bioenergetics_jax as bj
from bioenergetics_jax.observations.lengths.layout import basis_of
from bioenergetics_jax.observations.lengths.length_model import SHARES


def simulated(model, aged=0, tagged=0, seed=0, months=range(1, 13), **settings):
    study = bj.simulate(model, set=settings, aged=aged, tagged=tagged, months=months, seed=seed)
    return bj.read(ages=study.ages if aged else None, tags=study.tags if tagged else None)


def held(model, **settings):
    """The model with every parameter fixed at its start."""
    model = bj.load_model(model, set=settings)
    return bj.load_model(model, set=model.starts)


def log_likelihood(model, data, **settings):
    """Of each fish, at the model's starts and with equal shares of the age classes."""
    with jax.enable_x64(True):
        joint = bj.numpyro_model(held(model, **settings), data)
        values = {SHARES: np.zeros(basis_of(joint.model).shape[1])}
        return np.asarray(jax.jit(lambda joint: joint.log_likelihood(values))(joint))


def estimates(fit):
    return fit.summary().set_index("parameter")["mean"]
