"""Decides everything that a model leaves to the data, and says where the two disagree."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from bioenergetics_jax.components.options import AUTO
from bioenergetics_jax.components.populations import populations_of
from bioenergetics_jax.components.priors import Prior
from bioenergetics_jax.components.scales import Scales, measure_scales
from bioenergetics_jax.components.specification import Model, Setting
from bioenergetics_jax.data import Data, species
from bioenergetics_jax.energetics.metabolism_choice import MetabolismOptions, with_species
from bioenergetics_jax.energetics.species_priors import halving_temperature
from bioenergetics_jax.environment import drivers, thermal_regime
from bioenergetics_jax.environment.calendar import differs_by_year
from bioenergetics_jax.growth.families.bioenergetics import choose_shrinkage, responses
from bioenergetics_jax.growth.family import FAMILIES, ReportedGrowth
from bioenergetics_jax.model import populations
from bioenergetics_jax.model.composition import components
from bioenergetics_jax.model.configuration import in_order, in_unit, with_observations
from bioenergetics_jax.model.grouping import count_groups, expand_groups
from bioenergetics_jax.observations.lengths.age_grid import choose_age_step, oldest_undated
from bioenergetics_jax.observations.lengths.declaration import LengthOptions, by_increments
from bioenergetics_jax.observations.lengths.effective_size import with_intraclass
from bioenergetics_jax.observations.lengths.recaptures import choose_recaptures
from bioenergetics_jax.observations.lengths.true_ages import locate_in_life
from bioenergetics_jax.observations.pseudo_observations import designs_in, with_pseudo_observations
from bioenergetics_jax.random_effects import year_effects
from bioenergetics_jax.random_effects.age_effects import with_ages
from bioenergetics_jax.random_effects.shared_variation import independent, with_span
from bioenergetics_jax.support.errors import InputError, warn

ENOUGH_AGES = 20  # to show how old the fish get


def adapt(model: Model, data: Data) -> Model:
    """The model in the data's unit, with a number, a prior or a choice for every "auto"."""
    designs = designs_in(data.measurements)
    if data.fish.empty:
        _check_without_lengths(model, designs)
    model = count_groups(in_unit(model, data.length_unit), data)
    model = populations.count_populations(model, data)
    model = thermal_regime.choose_temperature(model, data.temperature)
    model = thermal_regime.with_second_habitat(model, data.temperature2)
    life = locate_in_life(data.fish, model)
    if not (designs or life["known"].any() or data.fish["fish"].duplicated().any()):
        raise InputError(
            "No fish has an age or a recapture, so the data say nothing of growth. "
            "Check the columns chosen, with `bioenergetics check`."
        )
    scales, lives = _measured(model, data)
    everyone = scales.fish
    model = choose_recaptures(model, data.fish, life)
    model = choose_shrinkage(model, data.fish)
    model = with_species(with_observations(model, data.measurements))
    published = _of_the_species(model)
    ageless = by_increments(model) and not (everyone["source"] == "ages").any()
    for component in components(model)[::-1]:  # Parts first: the whole may build on them.
        settings = dict(component.automatic(model, scales))
        settings |= {
            n: Setting(prior=prior)
            for n, prior in published.items()
            if n in settings and settings[n].prior
        }
        for name, parameter in component.parameters.items():
            if ageless and parameter.needs_ages and name in settings:
                settings[name] = Setting(float(f"{settings[name].start:.2g}"))
        model = _fill(model, settings)
    reported = zip(ReportedGrowth.declared(), scales.usual_range, strict=True)
    model = model.updated({name: at for name, at in reported if model.options[name] == AUTO})
    for name, setting in model.parameters.items():
        if setting.automatic:
            raise InputError(f'{name} cannot be "auto". Give it a number or a prior.')
    if LengthOptions.of(model).max_age == AUTO:
        undated = 0 if by_increments(model) else oldest_undated(lives, scales)
        model = model.updated({"max_age": max(_max_age(lives, scales), undated)})
    model = choose_age_step(model, lives, scales)
    for name, design in designs.items():
        model = design.adapt(model, data.measurements[name])
    years = np.floor(everyone["time"] + 1e-9)
    earliest = _first_year(model, everyone, lives)
    model = year_effects.with_years(model, earliest, years.max())
    if thermal_regime.group_temperatures(model):  # Tanks have no good and bad years.
        model = independent(model)
    model = with_span(model, everyone["time"], None if ageless else lives["age"], earliest)
    model = with_ages(model, np.nan if ageless else lives["age"].max())
    model = in_order(populations.expand_populations(expand_groups(with_intraclass(model))))
    drivers.check_use(model, data.covariates, years)
    _check_options(model, data.fish)
    _check_sizes(model, scales)
    _check_ages(model, data.fish, life)
    _check_tagging_limit(model, data.fish, scales)
    _check_temperatures(model, data, everyone, lives)
    return model


def unseen_priors(given: Model, adapted: Model, data: Data) -> dict[str, Prior]:
    """For the parameters of feeding's response that were left on "auto", and that `adapt` fixed."""
    if not thermal_regime.has_temperature(adapted):
        return {}
    warmest = thermal_regime.warmest_usual(adapted, data.surroundings)
    usual = responses(adapted)[0].unseen_priors(warmest)
    priors = {
        name: _of_the_species(adapted).get(name, prior) for name, prior in usual.items()
    }.items()
    return {n: prior for n, prior in priors if given.parameters[n].automatic and n in adapted.fixed}


def doubts(model: Model) -> dict[str, Prior]:
    """For the parameters of the thermal responses that are fixed at their usual values."""
    return {
        name: prior
        for response in (responses(model) if thermal_regime.has_temperature(model) else ())
        for name, prior in response.doubts.items()
        if model.fixed.get(name) == response.parameters[name].default
    }


def _of_the_species(model: Model) -> dict[str, Prior]:
    name = MetabolismOptions.of(model).species
    return {"Tm": halving_temperature(species.find(name, quietly=True))} if name else {}


def _check_without_lengths(model: Model, designs: Collection[str]) -> None:
    if not designs:
        raise InputError("There are no fish to fit. Give --ages, --tags or --captures.")
    chosen = vars(LengthOptions.of(model)) | {"outliers": "outliers" in model.parameters}
    for name in ("weights", "selectivity", "age_error", "outliers"):
        if chosen[name]:
            raise InputError(
                f"{name} applies to the lengths in --ages, --tags or --captures, and there are "
                "none. Leave it out."
            )


def _fill(model: Model, settings: dict[str, Setting]) -> Model:
    waiting = [name for name, setting in model.parameters.items() if setting.automatic]
    return model.updated(parameters={name: settings[name] for name in waiting if name in settings})


def _measured(model: Model, data: Data) -> tuple[Scales, pd.DataFrame]:
    """Also each fish's place in life. Sampling designs count as fish."""
    everyone = with_pseudo_observations(data, model) if designs_in(data.measurements) else data.fish
    lives = locate_in_life(everyone, model)
    return measure_scales(replace(data, fish=everyone), lives["age"].to_numpy()), lives


def scales_of(model: Model, data: Data) -> Scales:
    return _measured(model, data)[0]


def _max_age(life: pd.DataFrame, scales: Scales) -> int:
    classes = life["age_class"].dropna()
    oldest = int(max(classes.max(), 1)) if len(classes) else 1
    if life["known"].all():
        return oldest
    if len(classes) >= ENOUGH_AGES:
        # The fewer the aged fish, the likelier that the others include older ones.
        return oldest + round(oldest * 0.3 * (1 - life["known"].mean()))
    return max(oldest, int(np.clip(math.ceil(scales.large_length / scales.speed), 3, 60)))


def _first_year(model: Model, fish: pd.DataFrame, life: pd.DataFrame) -> float:
    """The first in which any growth that is fitted may have happened; NaN without dates."""
    cohorts = life["cohort"].fillna(life["year"] - LengthOptions.of(model).max_age)
    return (
        cohorts.where(fish["source"] == "ages", life["year"]) if by_increments(model) else cohorts
    ).min()


def _check_options(model: Model, fish: pd.DataFrame) -> None:
    if LengthOptions.of(model).unknown_ages == "maximum" and "cv" in model.priors:
        warn("unknown_ages=maximum overestimates cv. Fix it, as the papers do, with --set cv=...")
    if (fish["source"] == "ages").any():
        return
    if LengthOptions.of(model).age_error:
        warn("age_error is not used: it applies to the fish given with --ages.")
    if LengthOptions.of(model).selectivity and by_increments(model):
        raise InputError("Increments take the first length as given, so leave selectivity out.")


def _check_sizes(model: Model, scales: Scales) -> None:
    fixed, unit = model.fixed, model.length_unit
    if fixed.get("L0", 0) >= scales.large_length:
        raise InputError(
            f"L0, the length at hatching, is {fixed['L0']:g} {unit}, but even the large fish are "
            f"only {scales.large_length:.3g} {unit}. Give L0 in {unit}, or check --length-unit."
        )
    if "a" in fixed and "b" in fixed:
        seen = scales.condition(fixed["b"])
        if seen and not 2 / 3 < seen / fixed["a"] < 1.5:
            warn(
                f"The weights suggest a = {seen:g} (g and mm), but the model has {fixed['a']:g}. "
                "Consumption scales with it. Check the units, or use --set a=auto."
            )


def _check_ages(model: Model, fish: pd.DataFrame, life: pd.DataFrame) -> None:
    early = fish[life["age"] < -1e-6]
    if len(early) and "hatch" in model.fixed:
        example = early.iloc[0]
        warn(
            f"{len(early)} captures (the first is row {example['row']} of the {example['source']} "
            f"file) come before the fish hatched, as hatch is {model.fixed['hatch']:g} of the "
            "year. They are treated as newly hatched. Set hatch earlier, or birthday=hatch."
        )
    counted = (fish["whole_age"] & fish["time"].notna() & fish["age"].notna()).any()
    if (
        counted
        and not len(early)
        and model.starts["hatch"] > 0.5
        and LengthOptions.of(model).birthday == "january"
    ):
        warn(
            "These fish hatch late in the year, and their ages are taken to go up on 1 January, "
            "at a few months old. If ages are years since hatching, use --set birthday=hatch."
        )
    blind = (~life["known"] & fish["time"].isna()).sum()
    seasonal = FAMILIES[model.growth].seasonal
    if blind and (seasonal if by_increments(model) else LengthOptions.of(model).age_step == 1):
        warn(
            f"{blind} captures have neither an age nor a date, so their first capture is put "
            "half a year after a birthday. Add the dates if you have them."
        )
    hatched = (fish["time"] - life["age"])[life["known"] & ~life["from_new_year"]].dropna()
    by_class = (~life["known"] & fish["time"].notna()).any() and not by_increments(model)
    # The length of the mean vector is 1 if all hatched on one date, and 0 if all through the year.
    if by_class and len(hatched) >= ENOUGH_AGES and abs(np.exp(2j * np.pi * hatched).mean()) < 0.5:
        warn(
            "The aged fish hatched all through the year, but dated tags are taken to hatch on one "
            "day of it. Use --set recaptures=increments, or give the tags dt in place of dates."
        )


def _check_tagging_limit(model: Model, fish: pd.DataFrame, scales: Scales) -> None:
    if by_increments(model) or LengthOptions.of(model).selectivity:
        return
    first = fish[fish["source"] != "ages"].drop_duplicates("fish")
    lengths = first.loc[first["tagged"], "length"].to_numpy() / scales.mm_per_unit
    limit, unit = LengthOptions.of(model).min_tag_length, model.length_unit
    lists_small_fish = len(lengths) and (first["length"] < lengths.min() * scales.mm_per_unit).any()
    if limit is None:
        if len(lengths) >= 50 and not lists_small_fish:
            edge, low, quarter = np.quantile(lengths, [0.005, 0.05, 0.25])
            # A natural lower tail is about as long as the range above it; a cut one is short.
            if low - edge < 0.35 * (quarter - low):
                warn(
                    f"Lengths at tagging look cut off at about {edge:.3g} {unit}. If smaller fish "
                    f"were not tagged, use --set min_tag_length={edge:.3g}, or growth is biased."
                )
        return
    below = int((lengths < limit - 1e-9).sum())
    if below > len(lengths) / 2:
        raise InputError(
            f"min_tag_length is {limit:g} {unit}, but {below} of the {len(lengths)} tagged fish "
            f"were shorter. Give it in {unit}."
        )
    if below:
        warn(f"{below} fish were tagged below min_tag_length. They are fitted without the limit.")
    if not len(lengths):
        warn("min_tag_length is not used, as there are no tagged fish.")
    elif (~first["tagged"] & (first["length"] < limit * scales.mm_per_unit)).any():
        warn("The captures include the fish too small to tag, so min_tag_length is best left out.")


def _check_temperatures(model: Model, data: Data, fish: pd.DataFrame, life: pd.DataFrame) -> None:
    times = fish["time"]
    if differs_by_year(model, data.surroundings) and (undated := times.isna().sum()):
        warn(f"{undated} captures have no date or year, so those fish live through average years.")
    if (
        data.temperature
        and thermal_regime.has_dated_series(model, data.temperature)
        and times.notna().any()
    ):
        first = _first_year(model, fish, life)
        dated = times.notna()
        if populations_of(model) and data.temperatures:
            own = life[: len(data.fish)]
            return populations.check_temperatures(model, data, own["cohort"].fillna(own["year"]))
        hatched = np.fmax(life["cohort"][dated], first) + model.parameters["hatch"].start
        time, _, measured = data.temperature.filled(int(first), int(times.max()))
        born, caught = (np.searchsorted(np.sort(each), time) for each in (hatched, times[dated]))
        lived = measured[born > caught]
        if not lived.all():
            warn(
                f"{(~lived).sum():,} of the {len(lived):,} days in these fish's possible lifetimes "
                "have no temperature. Short gaps were interpolated, and the rest take the "
                "series' mean for that day of the year."
            )
