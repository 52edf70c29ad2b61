"""What the report holds, in order."""

from collections.abc import Callable
from typing import NamedTuple

from matplotlib.figure import Figure

from bioenergetics_jax.analysis import life, projection
from bioenergetics_jax.components.populations import populations_of
from bioenergetics_jax.environment.thermal_regime import has_temperature
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.report import (
    budget_account,
    figures,
    food,
    listings,
    methods,
    populations,
    verdict,
)
from bioenergetics_jax.report.canvas import Fitted


class Chart(NamedTuple):
    name: str  # Of its function in `figures`.
    title: str
    caption: str

    def draw(self, fit: Fitted) -> Figure:
        return (food.warmer if self.name == "projection" else getattr(figures, self.name))(fit)


def _extrapolation(record: Record) -> str:
    if not has_temperature(record.model):
        return ""
    age, warmer = life.oldest_age(record), life.conditions_of(record, warming=food.USUAL_WARMING)
    lived = projection.warmer_life(record), life.life(record)
    change = projection.percent_change(*(each.at("length", age) for each in lived))
    return "".join(map(listings.caution, projection.cautions(record, warmer, change, age)))


Part = Chart | Callable[[Record], str]

SECTIONS: dict[str, list[Part]] = {
    "Verdict": [verdict.convergence, verdict.agreement, verdict.reliance, verdict.headlines],
    "Growth": [
        Chart(
            "length_at_age",
            "Length at age",
            "Here and below, shading is the 90% credible interval, where the fit has one. "
            "Under dated temperatures, curves are for a life of average years.",
        ),
        Chart(
            "weight_at_age",
            "Weight and condition",
            "Weight follows from length through a and b. Condition is 1 at the normal weight.",
        ),
        Chart(
            "growth_rate",
            "Growth of tagged fish",
            "By the season midway between captures. The line is what the fit expects of the same "
            "fish, and should pass through the open circles.",
        ),
        Chart(
            "scope_for_growth",
            "Growth and temperature",
            "The scope for growth is net intake less metabolism. Wild fish meet a mix of "
            "temperatures and seasons, so their means (open circles) need not lie on the line. "
            "The fit saw no temperature as high as the grey strip.",
        ),
        Chart("temperature", "Water temperature", "What drove the model."),
        Chart(
            "shared_variation",
            "Good and bad seasons and cohorts",
            "Feeding against an average year's, beyond what temperature explains. A cohort's "
            "effect is the mean over its first year of life.",
        ),
    ],
    "Food": [
        budget_account.assumed_temperature,
        Chart(
            "consumption",
            "Consumption",
            "Food is growth plus metabolism plus spawning, over the share that is assimilated.",
        ),
        listings.food,
        budget_account.both_metabolisms,
        budget_account.sources_of_uncertainty,
        Chart(
            "projection",
            f"If the water were {food.USUAL_WARMING:g} °C warmer",
            "On every day from hatching, with the same physiology, and food enough to meet the "
            "change in appetite, as in a run of warm years. The command project tries other cases.",
        ),
        listings.warming,
        _extrapolation,
    ],
    "Ages": [
        Chart(
            "catch_curves",
            "Catch curves",
            "The slope is total mortality Z, if recruitment is steady and the ages with filled "
            "marks are equally catchable.",
        ),
        Chart(
            "age_agreement",
            "Reconstructed against recorded ages",
            "Each recaptured fish's age was hidden, and inferred from its lengths. The curve was "
            "fitted with those ages, so new fish may agree less.",
        ),
        Chart(
            "size_factors",
            "Individual size",
            "Among fish of known age, a trend suggests that gear or mortality selects by size, or "
            "that the curve has the wrong shape. Among reconstructed ages a rise is normal, as a "
            "long fish is put down partly to age and partly to R.",
        ),
    ],
    "Parameters": [
        listings.parameters,
        listings.feeding_exponent,
        Chart(
            "posteriors",
            "Prior (grey) and posterior (blue)",
            "Each is scaled to its own peak. The percentage is the share of the remaining "
            "uncertainty that priors set, rather than data.",
        ),
        listings.priors,
        Chart(
            "pairs",
            "Pairs of parameters",
            "With rank correlations. A thin streak means that the data fix a combination of the "
            "two, and neither alone.",
        ),
    ],
    "Checks": [
        Chart(
            "residuals",
            "Residuals",
            "The blue means should stay near 0, and nearly all fish within 3. Any beyond 5 are "
            "drawn at 5.",
        ),
        Chart(
            "residuals_by_group",
            "Residuals by age, season, year and cohort",
            "Mean length less what the fit expects, with two standard errors. Misses are orange. "
            "Lengths by age are set against the curve itself, and open circles show what is left "
            "after allowing for those fish's own years and sampling.",
        ),
        Chart(
            "predictive_check",
            "Posterior predictive check",
            "The measurements should look like studies simulated from the fit.",
        ),
        Chart("measurements", "Other data", "The shading should contain nine measurements in ten."),
        Chart(
            "traces", "Chains", "They should overlap, with no trend. Black ticks are divergences."
        ),
    ],
    "Data": [listings.data],
    "Methods": [methods.methods, listings.settings],
}

WATERS: list[Part] = [
    Chart(
        "water_curves",
        "Length at age in each water",
        "Each fish lives through its water's average years. The dashed line is a typical water.",
    ),
    Chart(
        "water_ranks",
        "The waters in order",
        "With 90% credible intervals. One with few fish is drawn towards the typical one (dashed).",
    ),
    Chart(
        "water_covariates",
        "The waters' parameters and covariates",
        "Each water has its 90% interval. The line holds any other covariates at their means.",
    ),
    populations.waters,
]


def sections(record: Record) -> dict[str, list[Part]]:
    """Among many waters, figures of the fish themselves would pool unlike stocks."""
    if not populations_of(record.model):
        return SECTIONS
    chosen = {title: parts for title, parts in SECTIONS.items() if title not in ("Growth", "Ages")}
    chosen["Parameters"] = [p for p in chosen["Parameters"] if p is not listings.feeding_exponent]
    years = [p for p in SECTIONS["Growth"] if isinstance(p, Chart) and p.name == "shared_variation"]
    return {"Verdict": chosen["Verdict"], "Waters": WATERS + years} | chosen
