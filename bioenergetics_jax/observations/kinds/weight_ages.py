"""Weights of fish of known age, with no lengths."""

from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.data.fish.weights_alone import AT_AGE
from bioenergetics_jax.data.measurements import Column
from bioenergetics_jax.observations.observation import Observation, StudyDesign, deferred

WEIGHING = {
    "sigma_weighing": Parameter(
        "sd of log weight from one weighing to the next: the scale, and the gut",
        positive=True,
        prior="lognormal(-3.2, 0.8)",
        start=0.03,
    )
}

OBSERVATION = Observation(
    description="aged fish that were only weighed: age, weight",
    columns={
        "age": Column("in years"),
        "date": Column("of weighing", required=False),
        "weight": Column("in g"),
        "whole_age": Column("1 if the age counts birthdays"),
    },
    reader=AT_AGE,
    measured="weight",
    parameters=WEIGHING,
    automatic=deferred("weight_likelihood", "automatic"),
    distribution=deferred("weight_likelihood", "at_age"),
    study=StudyDesign(
        pseudo_observations=deferred("weight_likelihood", "pseudo_observations_at_age"),
        prepare=deferred("weight_likelihood", "prepare_at_age"),
        sample=deferred("imagined_samples", "weights_at_age"),
        as_file=lambda rows: rows.drop(columns="whole_age").round({"weight": 4}),
    ),
    figure=deferred("design_figures", "weights_at_age"),
    methods="Weights at age were lognormal about the mean fish's, with variation between fish and "
    "between weighings.",
)
