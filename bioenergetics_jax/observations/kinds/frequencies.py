"""Length frequencies through time, with no ages and no tags."""

from dataclasses import dataclass

from bioenergetics_jax.components.options import AUTO, Options, option
from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.data.fish.length_bins import READER
from bioenergetics_jax.data.measurements import Column
from bioenergetics_jax.observations.observation import Observation, StudyDesign, deferred


@dataclass(frozen=True)
class FrequencyOptions(Options):
    frequency_years: int | None = option(
        "years that the length frequencies span; set from them", None, (None,), (1, 300), whole=True
    )


OBSERVATION = Observation(
    description="length frequencies: date, length and perhaps count; or a column for each date",
    columns={
        "date": Column("of the sample"),
        "length": Column("at the middle of the bin, in mm"),
        "count": Column("of fish in the bin"),
    },
    reader=READER,
    measured="count",
    options=FrequencyOptions,
    parameters={
        "Z": Parameter(
            "total mortality, per year", positive=True, prior="lognormal(-0.3, 0.9)", start=0.7
        ),
        "recruitment_sd": Parameter("sd of a cohort's log recruitment", 0.6, 0, interacts=False),
        "recruit_length": Parameter(
            "length half caught in the frequencies",
            positive=True,
            length_power=1,
            prior=AUTO,
            start=100,
        ),
        "recruit_width": Parameter(
            "width of that selection", positive=True, length_power=1, prior=AUTO, start=20
        ),
        "overdispersion": Parameter(
            "variance of a bin's count beyond Poisson, over its mean",
            positive=True,
            interacts=False,
            prior="lognormal(-0.7, 1.5)",
            start=0.5,
        ),
    },
    automatic=deferred("modal_progression", "automatic"),
    distribution=deferred("modal_progression", "distribution"),
    study=StudyDesign(
        pseudo_observations=deferred("modal_progression", "pseudo_observations"),
        prepare=deferred("modal_progression", "prepare"),
        sample=deferred("imagined_samples", "length_frequencies"),
        adapt=deferred("modal_progression", "adapt"),
        normals=deferred("modal_progression", "normals"),
        pooled=True,
    ),
    figure=deferred("design_figures", "frequencies"),
    methods="Each length frequency was a mixture of cohorts with lognormal recruitment, constant "
    "mortality and a selection ogive, and its counts were negative binomial.",
)
