"""A methods paragraph for the fit, with its references."""

import math

import numpy as np

from bioenergetics_jax.analysis import summaries
from bioenergetics_jax.analysis.checks.advice import unseen_seasons
from bioenergetics_jax.analysis.checks.wording import listed
from bioenergetics_jax.analysis.life import age_chances, eats, placed
from bioenergetics_jax.components.options import AUTO
from bioenergetics_jax.components.populations import PopulationOptions, populations_of
from bioenergetics_jax.components.specification import Model, split_name
from bioenergetics_jax.data import species
from bioenergetics_jax.energetics.metabolism_choice import USUAL, MetabolismOptions, uses_reference
from bioenergetics_jax.environment.thermal_regime import (
    SINE_PARAMETERS,
    RegimeOptions,
    group_temperatures,
    has_temperature,
)
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.growth.bioenergetic.climate import LASTING, climates_of
from bioenergetics_jax.growth.families.bioenergetics import (
    BioenergeticOptions,
    is_buffered,
    responses,
    spawns,
)
from bioenergetics_jax.growth.family import FAMILIES
from bioenergetics_jax.model.composition import (
    hierarchical,
    known_options,
    known_parameters,
    random_effects,
)
from bioenergetics_jax.observations.lengths.age_grid import grid_of
from bioenergetics_jax.observations.lengths.declaration import LengthOptions, by_increments
from bioenergetics_jax.observations.observation import OBSERVATIONS
from bioenergetics_jax.random_effects.age_effects import fitted_ages
from bioenergetics_jax.random_effects.population_levels import CORRELATION
from bioenergetics_jax.random_effects.shared_variation import (
    COMMON,
    HARMONIC,
    SPREADS,
    WITHIN_YEAR,
    YOUNG,
    has_spread,
    span_of,
)
from bioenergetics_jax.report.markup import items, tag
from bioenergetics_jax.report.references import cited_in

CURVES = {
    "vonbertalanffy": "the von Bertalanffy growth curve (von Bertalanffy 1938)",
    "somers": "a seasonal von Bertalanffy growth curve (Somers 1988)",
    "pauly": "a von Bertalanffy curve with a season of no growth (after Pauly et al. 1992)",
    "generalised": "a generalised von Bertalanffy growth curve (van Poorten and Walters 2016)",
    "biphasic": "a biphasic growth curve (Lester et al. 2004)",
    "gompertz": "the Gompertz growth curve",
    "logistic": "the logistic growth curve",
    "schnute_richards": "the Schnute-Richards growth curve (Schnute and Richards 1990)",
}
ALLOCATIONS = {
    "continuous": "length following weight",
    "intake": "a share of intake going to the skeleton (Taylor and Walters 2010)",
    "surplus": "a share of any surplus going to the skeleton",
}
SOURCES = {
    "sine": "a yearly sine of water temperature",
    "group": "each group's constant temperature",
}
# Fixed at 0, these only leave a term out of the model.
SWITCHES = {"u", "v", "cv", "sigma_g", "spawn_loss", *HARMONIC, *SPREADS, *YOUNG}
SYMBOLS = {"Linf", "theta", "NGT"}  # Besides those of one or two letters.
OF_LENGTHS = {"stratified", "frequencies"}
SPAWNING = {"spawn_time", "spawn_loss", "maturity_age"}
RESTING = "resting_rate", "exponent", "q10"
FROM_SETS = "activity", "assimilation", "fish_energy", "fish_energy_exponent"
BUDGET_SOURCES = {
    "respirometry of other fishes (Clarke and Johnston 2025)": ("resting metabolism", RESTING),
    "the parameter sets of Fish Bioenergetics 4 (Deslauriers et al. 2017)": (
        "activity, assimilation and the fish's energy density",
        FROM_SETS,
    ),
}
CONVENTIONS = {
    "lognormal": "a lognormal has the mean and standard deviation of the logarithm",
    "normal": "a normal has its mean, standard deviation and any bounds",
    "gamma": "a gamma has its shape and rate",
}


def methods(record: Record) -> str:
    paragraph = " ".join(
        filter(
            None,
            (part(record) for part in (_growth, _waters, _observations, _parameters, _fitting)),
        )
    )
    note = (
        "A draft to adapt for a paper. Add how the fish were sampled, and say that any priors "
        "which you left on 'auto' were scaled to these data."
    )
    cited = tag("h3", "Works to cite") + items(cited_in(paragraph))
    return tag("p", note, "note") + tag("p", paragraph) + cited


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
        curve = CURVES.get(model.growth, f"the growth model '{model.growth}'")
        return f"We fitted {curve} to {data}. {FAMILIES[model.growth].methods}".strip()
    choice = "group" if group_temperatures(model) else RegimeOptions.of(model).temperature
    allocation = ALLOCATIONS[BioenergeticOptions.of(model).allocation]
    if is_buffered(model):
        allocation += (
            ", and each year's metabolism charged to growth in proportion to feeding, so that "
            "length did not fall in the lean season"
        )
    elif _is_continuous(model):
        allocation += ", with no limit on shrinking"
    source = _series(record) if choice == "series" else SOURCES.get(str(choice))
    seasonal = model.fixed.get("u") != 0 or model.fixed.get("v") != 0
    thermal = [response.methods for response in responses(model)]
    return (
        f"We fitted a bioenergetics growth model (Walters and Essington 2010) to {data}. Weight "
        "changed as net intake (coefficient H, exponent of weight d) less metabolism (m and n), "
        f"each a function of temperature, with {allocation}. The model was driven by "
        f"{source or f'a constant {choice:g} °C'}"
        f"{', and feeding also followed a yearly cycle (u and v)' * seasonal}. "
        + "Mature fish lost a share of their weight at each year's spawning. " * spawns(model)
        + " ".join([*unseen_seasons(record), *thermal, *_shared(record)])
    )


def _waters(record: Record) -> str:
    model, options = record.model, PopulationOptions.of(record.model)
    if not (labels := populations_of(model)):
        return ""
    said = (
        f"The fish came from {len(labels):,} waters, among which {listed(options.by_population)} "
        "were lognormal" + ", and the first two correlated" * (CORRELATION in model.priors)
    )
    if options.population_covariates:
        said += (
            f", with means linear in the standardised {listed(options.population_covariates)}. "
            "A water's missing covariate was marginalised"
        )
    said += ". The other parameters were common to all."
    if has_temperature(model) and record.data.temperatures:
        said += " Each water had its own temperatures."
    if span_of(model).periods:
        said += " Each had its own random effects"
        said += ", besides effects of season that all shared." if has_spread(model, COMMON) else "."
    if fitted_ages(model):
        said += " Each also had a lognormal random effect on feeding for each year of life."
    if climates_of(model, record.data.surroundings):
        said += (
            " Between waters, the yearly mean of each thermal response took effect only to a "
            f"power, {LASTING} (Mundlak 1978)."
        )
    return said


def _series(record: Record) -> str:
    """As it was given."""
    series = record.data.temperature
    assert series is not None
    days = series.daily.index
    step = float(np.median(np.diff(days) / np.timedelta64(1, "D"))) if len(days) > 1 else np.inf
    often = {1: "daily", 7: "weekly", 30: "monthly", 31: "monthly"}.get(int(min(step, 999)))
    said = (
        f"{often} water temperatures" if often else f"{len(days):,} readings of water temperature"
    )
    if not series.dated:
        said += " of one year, which was repeated"
    else:
        said += f" from {days[0].year} to {days[-1].year}"
    if step > 1 or not series.routine_steps().all():
        said += ", interpolated between readings"
    return said + " (days with none took the mean for their date)" * bool(
        series.dated and not series.routine_steps().all()
    )


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def _in_words(model: Model, name: str) -> str:
    """What a parameter means, with its symbol if the papers give it one."""
    base, index = split_name(name)
    if base == "spread":
        return f"the spread in {_in_words(model, str(index).removesuffix('_year'))}"
    meaning = known_parameters(model)[base].meaning + (f", for {index}" if index else "")
    return f"{meaning} ({base})" if len(base) <= 2 or base in SYMBOLS else meaning


def _is_continuous(model: Model) -> bool:
    return BioenergeticOptions.of(model).allocation == "continuous"


def _shared(record: Record) -> list[str]:
    model, effects = record.model, []
    span = span_of(model)
    if has_spread(model, "sigma_season"):
        seasons = f"each season of each year (correlated {WITHIN_YEAR} within a year)"
        effects.append(seasons if span.is_seasonal else "each year")
    if has_spread(model, "sigma_cohort"):
        effects.append("each cohort in its first year of life")
    said = []
    if effects:
        rates = "feeding was" if _is_continuous(model) else "feeding and metabolism were"
        said.append(
            f"To allow for the conditions that fish shared, {rates} multiplied by lognormal random "
            f"effects of {listed(effects)}. Curves are for a life of average years."
        )
    else:
        said.append("No random effects of season or cohort were fitted.")
    if effects and model.priors.keys() & set(HARMONIC):
        said.append("The yearly cycle of feeding had a second harmonic (u2 and v2).")
    if model.priors.keys() & set(YOUNG):
        said.append("Feeding in the first year of life had its own means.")
    return said


def _observations(record: Record) -> str:
    model, said = record.model, []
    sources = {
        "cv": "a lasting difference in size between fish (cv)",
        "sigma_g": "a random walk in each fish's growth",
        "sigma_m": "measurement error",
    }
    used = [
        text for n, text in sources.items() if n in model.parameters and model.fixed.get(n) != 0
    ]
    if LengthOptions.of(model).errors == "constant" and len(record.data.fish):
        said.append("Errors in length were normal, with one standard deviation.")
    elif used and (len(record.data.fish) or OF_LENGTHS & record.data.measurements.keys()):
        said.append(f"Lengths varied normally about the mean through {listed(used)}.")
    if by_increments(model) and record.data.fish["fish"].duplicated().any():
        said.append(
            "Recaptures were fitted as increments, given the length at tagging (Fabens 1965)."
        )
    chosen = (option for name, option in known_options(model).items() if model.options[name])
    said += [option.methods.format(**model.options) for option in chosen if option.methods]
    for name, rows in record.data.measurements.items():
        kind = OBSERVATIONS[name]
        also = f"We also fitted {len(rows):,} rows of {name} data. " * bool(len(record.data.fish))
        said.append(f"{also}{kind.methods}".strip())
    if (rho := LengthOptions.of(model).intraclass) not in (AUTO, 0):
        said.append(
            "Fish of one cohort that were caught together were weighted down to their effective "
            f"sample size, for an intraclass correlation of {rho:g} (Kish 1965)."
        )
    if "shift_length" in model.parameters:
        said.append("Fish moved to a second temperature series as they passed a certain length.")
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
    idle = _idle(record)
    left_out = {*hierarchical(model), *idle}
    priors = {name: prior for name, prior in model.priors.items() if name not in left_out}
    stated = "; ".join(f"{_in_words(model, name)}: {prior}" for name, prior in priors.items())
    if priors and record.run["method"] == "ml":
        said += ["Only the bounds of these priors were used.", _sentence(stated)]
    elif priors:
        kinds = {str(prior).partition("(")[0] for prior in priors.values()}
        read = "; ".join(text for kind, text in CONVENTIONS.items() if kind in kinds)
        said += [f"The priors were as follows{f' ({read})' * bool(read)}.", _sentence(stated)]
    if constants := [
        f"{_in_words(model, name)}: {value:g}"
        for name, value in model.fixed.items()
        if split_name(name)[0] not in idle and (value or name not in SWITCHES)
    ]:
        said += ["We fixed the following.", _sentence("; ".join(constants))]
    unit = model.length_unit + " (but mm in a)" * (model.length_unit != "mm")
    said.append(f"Lengths are in {unit}, weights in g and ages in years.")
    if uses_reference(model):
        said.append(_reference_budget(model))
    elif eats(record):
        said.append("Consumption is net intake divided by the efficiency e.")
    return " ".join(said)


def _idle(record: Record) -> set[str]:
    """Parameters that the model carries, and that none of its equations read."""
    model = record.model
    if not has_temperature(model):
        return set() if eats(record) else {"e", "n"}
    idle = {"e"} if uses_reference(model) else set()
    if _is_continuous(model):
        idle |= {"fs", "theta", "W_inf"}
    if not spawns(model):
        idle |= SPAWNING
    if RegimeOptions.of(model).temperature != "sine":
        idle |= SINE_PARAMETERS.keys() - ({"T_mean"} if group_temperatures(model) else set())
    return idle


def _reference_budget(model: Model) -> str:
    said = (
        "Consumption is the energy stored, shed and respired, over the share assimilated and the "
        "prey's energy density. In it, metabolism is not the fitted m but the resting rate times "
        "activity, scaled for weight and temperature."
    )
    if called := MetabolismOptions.of(model).species:
        nearest = species.find(called, quietly=True).sources[:6]
        said += f" The nearest published figures were those of {listed(nearest)}."
    for source, (what, names) in BUDGET_SOURCES.items():
        usual = [model.priors.get(name) == USUAL[name].prior for name in names]
        if any(usual):
            said += (
                f" Prior knowledge of {what} was based{' in part' * (not all(usual))} on {source}."
            )
    return said


def _fitting(record: Record) -> str:
    run, sizes = record.run, record.groups["posterior"].sizes
    versions = run["versions"]
    said = []
    if run["method"] == "laplace":
        said += [
            "We took independent draws from a nested Laplace approximation to the posterior. Their "
            f"importance weights had a Pareto k of {run['pareto_k']:.2f}"
            + (", and were used to resample them." if run["converged"] else "."),
            "Intervals are central 90% credible intervals.",
        ]
    elif record.is_sampled:
        sampler = "the Metropolis algorithm"
        if run["method"] == "nuts":
            sampler = "the No-U-Turn sampler (Hoffman and Gelman 2014)"
            if not np.all(record.groups["sample_stats"].get("is_tree", True)):  # Older fits.
                sampler += ", alternated with Metropolis-adjusted moves of fixed length"
        elif run["method"] == "hmc":
            sampler = "Hamiltonian Monte Carlo with trajectories of random length"
        chains = "one chain" if sizes["chain"] == 1 else f"each of {sizes['chain']} chains"
        said += [
            f"We sampled the posterior with {sampler}, keeping {sizes['draw']:,} draws after "
            f"warm-up from {chains}.",
            *_diagnostics(record),
            "Intervals are central 90% credible intervals.",
        ]
    else:
        aim = "posterior mode" if run["method"] == "map" else "maximum of the likelihood"
        if random_effects(record.model):
            aim += ", with the random effects marginalised by Laplace's approximation"
        said.append(f"Estimates are the {aim}, and have no intervals.")
    if not run["converged"]:
        said.append("This fit FAILED its checks, and should not be published: see the verdict.")
    libraries = [f"JAX {versions['jax']}", f"NumPyro {versions['numpyro']} (Phan et al. 2019)"]
    if has_temperature(record.model):
        libraries.append(f"diffrax {versions['diffrax']}")
    said.append(
        f"We used bioenergetics-jax {versions['bioenergetics-jax']} in Python "
        f"{versions['python']}, with {listed(libraries)}."
    )
    return " ".join(said)


def _diagnostics(record: Record) -> list[str]:
    """As measured, whatever rule the sampler stopped by."""
    table, said = summaries.summary(record), []
    free = table[table["parameter"].isin(record.model.priors)]
    r_hat = free["r_hat"].max(skipna=False)
    bulk, tail = (free[column].min(skipna=False) for column in ("ess_bulk", "ess_tail"))
    if math.isfinite(r_hat + bulk + tail):
        nested = "nested " * (record.run["method"] == "hmc")
        said.append(
            "Among the named parameters that were estimated, the largest "
            f"rank-normalised {nested}R-hat (Vehtari et al. 2021) was {r_hat:.3f}, and the "
            f"smallest effective sample size was {bulk:,.0f} in the bulk and {tail:,.0f} in the "
            "tails."
        )
    if record.run["method"] in ("nuts", "hmc"):
        diverging = record.groups["sample_stats"]["diverging"]
        said.append(f"Of {diverging.size:,} transitions, {int(diverging.sum()):,} diverged.")
    return said
