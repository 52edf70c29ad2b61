"""Checks a fit's fixed time step against a finer one."""

import math
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array

from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.growth.families.bioenergetics import has_fixed_steps, steps_per_year
from bioenergetics_jax.model.joint import JointModel, assemble
from bioenergetics_jax.observations.lengths.layout import Layout
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.runtime import jit

TOLERANCE = 0.005  # in relative length
FINER = 4  # times; as the error falls with the square of the step, it leaves a sixteenth
MOST_STEPS = 400  # a year; finer than the temperatures themselves


def _worst(values: Parameters, fast: JointModel, fine: JointModel, smallest: Array) -> Array:
    ours, theirs = fast.mean_lengths(values), fine.mean_lengths(values)
    return jnp.max(jnp.abs(ours - theirs) / jnp.maximum(theirs, smallest))


def step_errors(joint: JointModel, layout: Layout, draws: Sequence[Parameters]) -> list[float]:
    """Each one's largest relative error in a mean length that is fitted; 0 with no fixed step.

    Errors in fish smaller than nearly all that were measured count against that size instead.
    """
    if not has_fixed_steps(joint.model):
        return [0.0] * len(draws)
    finer = FINER if steps_per_year(joint.model, layout.request) <= MOST_STEPS else 2
    fine = assemble(joint.model, layout.asking(refinement=finer))
    smallest = np.quantile(layout.lengths, 0.05) if len(layout.lengths) else 0.0
    worst, models = jit(_worst, seldom=True), (joint.reusable(), fine.reusable())
    return [float(worst(values, *models, smallest)) / (1 - finer**-2) for values in draws]


def refined(model: Model, layout: Layout, error: float) -> Model | None:
    """The model with steps fine enough to mend `error`, if there is room for finer ones."""
    steps = steps_per_year(model, layout.request)
    # The error falls with the square of the step; aim at half the tolerance.
    unit = 24 if steps % 24 == 0 else steps
    wanted = unit * math.ceil(steps / unit * math.sqrt(2 * min(error, 0.1) / TOLERANCE))
    return (
        model.updated({"steps_per_year": min(wanted, MOST_STEPS)}) if steps < MOST_STEPS else None
    )
