"""A methods paragraph for the fit, with its references."""

from bioenergetics_jax.analysis.checks.wording import listed
from bioenergetics_jax.analysis.life import age_chances, eats, placed
from bioenergetics_jax.energetics.metabolism_choice import uses_reference
from bioenergetics_jax.environment.thermal_regime import RegimeOptions, has_temperature
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.growth.families.bioenergetics import BioenergeticOptions, responses
from bioenergetics_jax.model.composition import hierarchical, known_options
from bioenergetics_jax.observations.lengths.age_grid import grid_of
from bioenergetics_jax.observations.lengths.declaration import LengthOptions, by_increments
from bioenergetics_jax.observations.observation import OBSERVATIONS
from bioenergetics_jax.random_effects.shared_variation import (
    HARMONIC,
    WITHIN_YEAR,
    effect_sizes,
    has_spread,
    span_of,
)
from bioenergetics_jax.report.markup import items, tag

REFERENCES = {
    "Walters and Essington 2010": "Walters C, Essington T. 2010. Recovery of bioenergetics "
    "parameters from information on growth: overview of an approach based on statistical analysis "
    "of tagging and size-at-age data. The Open Fish Science Journal 3: 52-68.",
    "Taylor and Walters 2010": "Taylor N, Walters C. 2010. Estimation of bioenergetics parameters "
    "for a stunted northern pikeminnow population of south central British Columbia. The Open Fish "
    "Science Journal 3.",
    "Hoffman and Gelman 2014": "Hoffman MD, Gelman A. 2014. The No-U-Turn sampler: adaptively "
    "setting path lengths in Hamiltonian Monte Carlo. Journal of Machine Learning Research 15: "
    "1593-1623.",
    "Phan et al. 2019": "Phan D, Pradhan N, Jankowiak M. 2019. Composable effects for flexible and "
    "accelerated probabilistic programming in NumPyro. arXiv:1912.11554.",
    "Kumar et al. 2019": "Kumar R, Carroll C, Hartikainen A, Martin O. 2019. ArviZ a unified "
    "library for exploratory analysis of Bayesian models in Python. Journal of Open Source "
    "Software 4(33): 1143.",
}
ALLOCATIONS = {
    "continuous": "length following weight",
    "intake": "a share of intake going to the skeleton (Taylor and Walters 2010)",
    "surplus": "a share of any surplus going to the skeleton",
}
SOURCES = {"series": "daily water temperatures", "sine": "a yearly sine of water temperature"}


def methods(record: Record) -> str:
    text = " ".join([_growth(record), _observations(record), _parameters(record), _fitting(record)])
    cited = sorted(reference for key, reference in REFERENCES.items() if key in text)
    return tag("p", "A draft to adapt.", "note") + tag("p", text) + items(cited)


def _growth(record: Record) -> str:
    model, fish = record.model, record.data.fish
    recaptured = fish.loc[fish["fish"].duplicated(), "fish"].nunique()
    aged = fish.loc[placed(record)["known"], "fish"].nunique()
    data = (
        f"{len(fish):,} lengths of {fish['fish'].nunique():,} fish ({aged:,} of known age, "
        f"{recaptured:,} recaptured)"
    )
    if fish.empty:
        data = listed(
            [f"{len(rows):,} rows of {n} data" for n, rows in record.data.measurements.items()]
        )
    if not has_temperature(model):
        return f"We fitted the growth model '{model.name}' to {data}."
    choice = RegimeOptions.of(model).temperature
    allocation = ALLOCATIONS[BioenergeticOptions.of(model).allocation]
    seasonal = model.fixed.get("u") != 0 or model.fixed.get("v") != 0
    return (
        f"We fitted a bioenergetics growth model (Walters and Essington 2010) to {data}. Weight "
        "changed as net intake less metabolism, each a power of weight and a function of "
        f"temperature, with {allocation}. The model was driven by "
        f"{SOURCES.get(str(choice)) or f'a constant {choice:g} °C'}"
        f"{', and feeding also followed a yearly cycle' * seasonal}. "
        + " ".join([*(response.methods for response in responses(model)), *_shared(record)])
    )


def _shared(record: Record) -> list[str]:
    model, effects = record.model, []
    span = span_of(model)
    if has_spread(model, "sigma_season"):
        seasons = (
            f"each quarter of each year (sigma_season; correlated {WITHIN_YEAR} within a year)"
        )
        effects.append(seasons if span.end > span.seasonal else "each year (sigma_season)")
    if has_spread(model, "sigma_cohort"):
        effects.append("each cohort in its first year of life (sigma_cohort)")
    said = []
    if effects:
        said.append(
            "To allow for the conditions that fish shared, log feeding had normal random effects "
            f"of {listed(effects)}. Curves are for a life of average years."
        )
    if effects and model.priors.keys() & set(HARMONIC):
        said.append("The yearly cycle of feeding had a second harmonic (u2 and v2).")
    return said


def _observations(record: Record) -> str:
    model, said = record.model, []
    sources = {
        "cv": "a lasting difference in size between fish",
        "sigma_g": "process error (a random walk in each fish's growth)",
        "sigma_m": "measurement error",
    }
    used = [
        text for n, text in sources.items() if n in model.parameters and model.fixed.get(n) != 0
    ]
    if used:
        said.append(f"Lengths varied normally about the mean through {listed(used)}.")
    if by_increments(model) and len(record.data.fish):
        said.append("Recaptures were fitted as increments, given the length at tagging.")
    chosen = (option for name, option in known_options(model).items() if model.options[name])
    said += [option.methods.format(**model.options) for option in chosen if option.methods]
    for name, rows in record.data.measurements.items():
        kind = OBSERVATIONS[name]
        also = f"We also fitted {len(rows):,} rows of {name} data. " * bool(len(record.data.fish))
        said.append(f"{also}{kind.methods}".strip())
    if "shift_length" in model.parameters:
        said.append("Fish moved to a second temperature series at around shift_length.")
    if "outliers" in model.parameters:
        said.append("A share of the fish were allowed to be outliers, with uniform lengths.")
    if age_chances(record).any():
        said.append(
            f"Unknown ages were marginalised over classes 0 to {LengthOptions.of(model).max_age}, "
            "whose shares were estimated."
            if LengthOptions.of(model).unknown_ages == "sum"
            else "Each fish of unknown age was given its most likely age class."
        )
    if grid_of(model).is_fine:
        said.append("For undated fish, age within the year was marginalised too.")
    if limit := LengthOptions.of(model).min_tag_length:
        said.append(f"We allowed for tagging only fish of {limit:g} {model.length_unit} or more.")
    return " ".join(said)


def _parameters(record: Record) -> str:
    model, said = record.model, []
    dependent = hierarchical(model)
    if priors := [
        f"{name} ~ {prior}" for name, prior in model.priors.items() if name not in dependent
    ]:
        kind = "Parameters were bounded by" if record.run["method"] == "ml" else "The priors were"
        said.append(f"{kind} {listed(priors)}.")
    if constants := [f"{name} = {value:g}" for name, value in model.fixed.items() if value]:
        said.append(f"We fixed {listed(constants)}.")
    if uses_reference(model):
        said.append(
            "Consumption is the energy stored, shed and respired, over assimilation and "
            "prey_energy. In it, metabolism is not the fitted m but resting_rate times activity, "
            "scaled by exponent and q10; by default these are from respirometry of other fishes."
        )
    elif eats(record):
        said.append("Consumption is net intake divided by the efficiency e.")
    return " ".join(said)


def _fitting(record: Record) -> str:
    run, sizes = record.run, record.groups["posterior"].sizes
    version = run["versions"]["bioenergetics-jax"]
    tool = f"bioenergetics-jax {version}, built on NumPyro (Phan et al. 2019)"
    if not record.is_sampled:
        aim = "posterior mode" if run["method"] == "map" else "maximum of the likelihood"
        if effect_sizes(record.model):
            aim += ", with the random effects integrated out by Laplace's approximation"
        return f"Estimates are the {aim}, found with {tool}."
    sampler = "the No-U-Turn sampler (Hoffman and Gelman 2014)"
    return (
        f"We drew {sizes['chain']} chains of {sizes['draw']:,} samples by "
        f"{sampler if run['method'] == 'nuts' else 'the Metropolis algorithm'} with {tool}, and "
        f"checked convergence with ArviZ (Kumar et al. 2019)"
        f"{'' if run['converged'] else ', which this fit FAILED'}. "
        "Intervals are central 90% credible intervals."
    )
