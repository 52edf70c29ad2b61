"""A methods paragraph for the fit, with its references."""

from bioenergetics_jax.analysis.checks.advice import listed
from bioenergetics_jax.analysis.exposure import has_water
from bioenergetics_jax.analysis.life import age_chances, eats, placed
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.observations.lengths.recaptures import by_increments
from bioenergetics_jax.random_effects.pooling import is_dependent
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
OPTIONS = {
    "group": "Parameters with an index in brackets differed by {group}, which was summed over "
    "where unknown.",
    "pooled": "The groups' values of {pooled} were drawn from a normal (or, if positive, "
    "lognormal) distribution about a common value.",
    "weights": "Weights were lognormal about the expected weight for the length.",
    "selectivity": "Lengths at first capture were weighted by a selection {selectivity}.",
    "age_error": "Ages were taken to be read with a coefficient of variation of {age_error}.",
    "H_covariates": "Log H was linear in {H_covariates}, standardised.",
    "m_covariates": "Log m was linear in {m_covariates}, standardised.",
    "year_effects": "The logarithm of {year_effects} varied by year, as an autoregression.",
    "competitors": "H fell with {competitors}, in the {density} form of density dependence.",
    "prey": "H was in proportion to {prey}.",
}
WATERS = {"series": "daily water temperatures", "sine": "a yearly sine of water temperature"}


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
    if not has_water(model):
        return f"We fitted the growth model '{model.name}' to {data}."
    choice = model.options["temperature"]
    seasonal = model.fixed.get("u") != 0 or model.fixed.get("v") != 0
    return (
        f"We fitted a bioenergetics growth model (Walters and Essington 2010) to {data}. Weight "
        "changed as net intake less metabolism, each a power of weight and a function of "
        f"temperature, with {ALLOCATIONS[model.options['allocation']]}. The model was driven by "
        f"{WATERS.get(choice) or f'a constant {choice:g} °C'}"
        f"{', and feeding also followed a yearly cycle' * seasonal}."
    )


def _observations(record: Record) -> str:
    model, said = record.model, []
    sources = {
        "cv": "a lasting difference in size between fish",
        "sigma_g": "a random walk in each fish's growth",
        "sigma_m": "measurement error",
    }
    used = [
        text for n, text in sources.items() if n in model.parameters and model.fixed.get(n) != 0
    ]
    if used:
        said.append(f"Lengths varied normally about the mean through {listed(used)}.")
    if by_increments(model):
        said.append("Recaptures were fitted as increments, given the length at tagging.")
    said += [text.format(**model.options) for o, text in OPTIONS.items() if model.options.get(o)]
    if "shift_length" in model.parameters:
        said.append("Fish moved to a second temperature series at around shift_length.")
    if "outliers" in model.parameters:
        said.append("A share of the fish were allowed to be outliers, with uniform lengths.")
    if age_chances(record).any():
        said.append(
            f"Unknown ages were summed over classes 0 to {model.options['max_age']}, whose shares "
            "were estimated."
            if model.options["unknown_ages"] == "sum"
            else "Each fish of unknown age was given its most likely age class."
        )
    if limit := model.options.get("min_tag_length"):
        said.append(f"We allowed for tagging only fish of {limit:g} {model.length_unit} or more.")
    return " ".join(said)


def _parameters(record: Record) -> str:
    model, said = record.model, []
    if priors := [
        f"{name} ~ {prior}" for name, prior in model.priors.items() if not is_dependent(model, name)
    ]:
        kind = "Parameters were bounded by" if record.run["method"] == "ml" else "The priors were"
        said.append(f"{kind} {listed(priors)}.")
    if held := [f"{name} = {value:g}" for name, value in model.fixed.items() if value]:
        said.append(f"We held {listed(held)}.")
    if eats(record):
        said.append("Consumption is net intake divided by the efficiency e.")
    return " ".join(said)


def _fitting(record: Record) -> str:
    run, sizes = record.run, record.groups["posterior"].sizes
    version = run["versions"]["bioenergetics-jax"]
    tool = f"bioenergetics-jax {version}, built on NumPyro (Phan et al. 2019)"
    if not record.is_sampled:
        aim = "posterior mode" if run["method"] == "map" else "maximum of the likelihood"
        return f"Estimates are the {aim}, found with {tool}."
    sampler = "the No-U-Turn sampler (Hoffman and Gelman 2014)"
    return (
        f"We drew {sizes['chain']} chains of {sizes['draw']:,} samples by "
        f"{sampler if run['method'] == 'nuts' else 'the Metropolis algorithm'} with {tool}, and "
        f"checked convergence with ArviZ (Kumar et al. 2019)"
        f"{'' if run['converged'] else ', which this fit FAILED'}. Intervals are central 90%."
    )
