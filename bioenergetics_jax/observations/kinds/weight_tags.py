"""Weights at release and at recapture, with no lengths and no ages."""

from bioenergetics_jax.data.fish.weights_alone import AT_RECAPTURE
from bioenergetics_jax.data.measurements import Column
from bioenergetics_jax.observations.kinds.weight_ages import WEIGHING
from bioenergetics_jax.observations.observation import Observation, StudyDesign, deferred

OBSERVATION = Observation(
    description="recaptures that were only weighed: weight1, weight2, and date1, date2 or dt",
    columns={
        "weight1": Column("at release, in g"),
        "weight2": Column("at recapture, in g"),
        "date": Column("of release", required=False),
        "dt": Column("years at liberty"),
    },
    reader=AT_RECAPTURE,
    measured="weight2",
    parameters=WEIGHING,
    automatic=deferred("weight_likelihood", "automatic"),
    distribution=deferred("weight_likelihood", "at_recapture"),
    study=StudyDesign(
        pseudo_observations=deferred("weight_likelihood", "pseudo_observations_at_recapture"),
        prepare=deferred("weight_likelihood", "prepare_at_recapture"),
        sample=deferred("imagined_samples", "weights_at_release"),
        as_file=deferred("imagined_samples", "with_two_dates"),
    ),
    methods="Each weight at recapture was lognormal about the growth expected from the weight "
    "before it, with variation between fish and between weighings.",
)
