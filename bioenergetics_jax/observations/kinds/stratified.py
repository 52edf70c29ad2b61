"""A random sample of lengths, from which some fish in each length bin were aged."""

from dataclasses import dataclass

from bioenergetics_jax.components.options import Options, option
from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.data.fish.aged_subsample import READER
from bioenergetics_jax.data.measurements import Column
from bioenergetics_jax.observations.observation import Observation, StudyDesign, deferred


@dataclass(frozen=True)
class KeyOptions(Options):
    stratified_years: int | None = option(
        "years that the stratified sample spans; set from it", None, (None,), (1, 300), whole=True
    )


OBSERVATION = Observation(
    description="measured fish, some aged from each length bin: length, age (blank if not aged)",
    columns={
        "length": Column("in mm"),
        "age": Column("in whole years", required=False),
        "date": Column("of capture", required=False),
    },
    reader=READER,
    measured="length",
    options=KeyOptions,
    parameters={
        "year_class_sd": Parameter(
            "sd of a year class's log abundance in the stratified sample", 0.7, 0, interacts=False
        )
    },
    distribution=deferred("age_length_key", "distribution"),
    study=StudyDesign(
        pseudo_observations=deferred("age_length_key", "pseudo_observations"),
        prepare=deferred("age_length_key", "prepare"),
        sample=deferred("imagined_samples", "aged_by_length_bin"),
        adapt=deferred("age_length_key", "adapt"),
        normals=deferred("age_length_key", "normals"),
    ),
    figure=deferred("design_figures", "key_lengths"),
    methods="Ages were subsampled by length, so we fitted age given length for the aged fish and "
    "the length frequency of all, estimating the shares of the age classes.",
)
