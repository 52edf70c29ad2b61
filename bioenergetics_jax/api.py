"""The calls that users make. The commands are a thin layer over these."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from bioenergetics_jax import forecasts, management
from bioenergetics_jax.analysis import (
    ageing,
    curves,
    holding,
    mortality,
    prediction,
    projection,
    summaries,
)
from bioenergetics_jax.analysis.checks import advice, comparison, exponent, sensitivity, verdict
from bioenergetics_jax.analysis.food import consumption, uncertainty
from bioenergetics_jax.analysis.food.conditions import Conditions
from bioenergetics_jax.analysis.life import curve_draws, sizes_and_food
from bioenergetics_jax.analysis.simulation import Study, simulate_study
from bioenergetics_jax.components.populations import PopulationOptions, populations_of
from bioenergetics_jax.components.specification import GroupOptions, Model
from bioenergetics_jax.data import Data, Surroundings, read_releases, write_table
from bioenergetics_jax.data.records import surroundings_of
from bioenergetics_jax.energetics.budget_options import check_wisconsin_options
from bioenergetics_jax.energetics.energies import NumberOrTable, read_energies
from bioenergetics_jax.energetics.metabolism_choice import ASSUMPTIONS, FITTED, uses_reference
from bioenergetics_jax.environment.calendar import checked_cohort
from bioenergetics_jax.environment.thermal_regime import choose_temperature
from bioenergetics_jax.fitting import folder
from bioenergetics_jax.fitting.populations import (
    one_population,
    require_one,
    warn_if_typical,
    whole_of,
)
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.fitting.subgroups import subgroup
from bioenergetics_jax.model.grouping import known_group
from bioenergetics_jax.model.model_files import ModelSource, load_model
from bioenergetics_jax.report.ahead import working_ahead
from bioenergetics_jax.support.arviz_compat import to_idata
from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.support.intervals import LEVEL, at_level
from bioenergetics_jax.support.progress import Progress
from bioenergetics_jax.support.staging import staged
from bioenergetics_jax.tables.sources import Source

if TYPE_CHECKING:  # The samplers are imported by the calls that fit, so that others start sooner.
    from bioenergetics_jax.fitting.sampling import Settings

Ages = float | Iterable[float]


class Fit:
    """A fitted model, made by `fit` or `load`.

    Lengths are in the data's unit, weights and food in g, and ages in years since hatching. Columns
    that end in `lower` and `upper` bound central credible intervals, of 90% unless `level` says
    otherwise. Under "map" and "ml" there is no posterior, and so no credible interval.
    """

    def __init__(self, record: Record) -> None:
        self._record = record
        self._until_saved: Callable[[], AbstractContextManager] = nullcontext  # See `estimate`.

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        return f"<Fit of {self.model.name} by {self._record.run['method']}: {state}>"

    @property
    def model(self) -> Model:
        """The model as it was fitted, with every "auto" prior filled in."""
        return self._record.model

    @property
    def data(self) -> Data:
        """The checked data that were fitted, as `read` gave them."""
        return self._record.data

    @property
    def converged(self) -> bool:
        """Whether the fit passed its checks of convergence and of the time step; see `problems`."""
        return self._record.run["converged"]

    @property
    def problems(self) -> list[str]:
        """Why the fit should not be trusted, with what to try. Empty if it converged."""
        return list(self._record.run["problems"])

    @cached_property
    def idata(self) -> Any:
        """For ArviZ: an `InferenceData` under 0.23, or an `xarray.DataTree` under 1.x."""
        return to_idata(self._record.groups)

    def group(self, label: str) -> "Fit":
        """One group's parameters and fish, in a fit with the option `group`.

        The whole fit's curves and consumption are for a fish with the groups' mean parameters.

        Args:
            label: A value of the grouping column, such as "F".

        Returns:
            A `Fit` whose answers are for that group.
        """
        return Fit(subgroup(self._record, known_group(self.model, str(label))))

    def water(self, label: str) -> "Fit":
        """One water's parameters, temperatures and fish, in a fit with the option `population`.

        The whole fit's curves and consumption are for a typical water.

        Args:
            label: A water with fish; one that only `populations` or the temperatures list; or
                "new". The last two carry the spread among waters.

        Returns:
            A `Fit` whose answers are for that water.
        """
        return Fit(one_population(self._record, str(label)))

    def summary(self, *, level: float = LEVEL) -> pd.DataFrame:
        """The posterior of each estimated and derived parameter, in that parameter's own unit.

        Args:
            level: The probability within each interval.

        Returns:
            A row for each `parameter`: `mean`, `sd`, `lower`, `upper`, `ess_bulk`, `ess_tail` and
            `r_hat`. Under "map" and "ml", `mean` is the estimate and the rest are blank.
            "laplace" has no chains, and so leaves the last three blank.
        """
        with at_level(level):
            return summaries.summary(self._record).copy()

    def verdict(self) -> list[str]:
        """Whether the curve follows the data, from posterior predictive checks.

        Returns:
            Sentences. The first is the overall answer. The rest name anything implausible, and
            each miss by age, size, season, year and cohort, in the data's length unit and in
            percent. Whether the fit converged is a separate question: see `problems`.
        """
        return verdict.verdict(self._record).sentences

    def fish(self) -> pd.DataFrame:
        """What the fit says of each tagged fish.

        Returns:
            A row for each `id`: its likeliest `age` class at tagging, that class's `probability`,
            `R` (its length over the mean length at its age), and `age_known`.
        """
        return summaries.fish_table(self._record)

    def ages(self, *, level: float = LEVEL) -> pd.DataFrame:
        """The age classes of tagged fish at tagging, from their growth alone.

        Args:
            level: The probability within each interval.

        Returns:
            `fish`, with the likeliest class as `age_from_growth`, its `lower` and `upper`, and the
            probability of each class as `p_0`, `p_1` and so on.
        """
        if not self._record.own_fish:
            require_one(self._record, "Ageing", sampled=True)
        with at_level(level):
            return ageing.ages(self._record)

    def mortality(self, *, from_age: int | None = None, level: float = LEVEL) -> pd.DataFrame:
        """Total instantaneous mortality, from catch curves.

        Args:
            from_age: The first fully caught age class; by default, the one after the commonest.
            level: The probability within each interval.

        Returns:
            A row for each `sample`, such as "aged": `Z` per year, its `lower` and
            `upper`, yearly `survival`, and the number of `fish` from `from_age` to `to_age`.
        """
        require_one(self._record, "A catch curve", sampled=True)
        with at_level(level):
            return mortality.mortality(self._record, from_age)

    def consumption(
        self,
        by: str = "age",
        *,
        fish_energy: NumberOrTable | None = None,
        prey_energy: NumberOrTable | None = None,
        diet: Source | None = None,
        physiology: Source | None = None,
        species: str | None = None,
        indigestible: NumberOrTable | None = None,
        cohort: int | None = None,
        level: float = LEVEL,
    ) -> pd.DataFrame:
        """Food, in grams of prey. Tables are paths or DataFrames, as in `budget`.

        Args:
            by: The mean fish's "age", "season", "day" or "life"; or each tagged "fish"'s own.
            fish_energy: J/g wet, as a number or a table by day.
            prey_energy: J/g wet, as a number or a table by day and prey. Under
                metabolism=fitted, and without `fish_energy`, it only adds `joules`.
            diet: Each prey's share of the weight eaten, by day of the year.
            physiology: A Fish Bioenergetics 4 parameter table, for the Wisconsin model's food.
            species: The row of that table.
            indigestible: For that model, the prey's indigestible share.
            cohort: The year of hatching; by default, the fish lives through average years.
            level: The probability within each interval.

        Returns:
            A row for each period, with `food`, `joules` where they are known, `food_PREY` for each
            prey of the diet, and the other columns of docs/food.md.
        """
        check_wisconsin_options(physiology, species, indigestible=indigestible)
        record = self._record
        energies = (
            read_energies(
                fish_energy=fish_energy,
                prey_energy=prey_energy,
                diet=diet,
                indigestible=indigestible,
            )
            .for_one_year()
            .with_one_diet()
        )
        advice.warn_of_no_temperature(record, physiology is not None)
        if by == "fish":
            require_one(record, "Each tagged fish's food", sampled=True)
        warn_if_typical(record)
        with at_level(level):
            if physiology is None:
                return consumption.consumption(record, by, energies, cohort)
            return consumption.wisconsin_consumption(
                record, by, energies, cohort, physiology, str(species)
            )

    forecast = forecasts.forecast
    population = management.population
    scenario = management.scenario
    weight_at_age = management.weight_at_age
    contrast = management.contrast
    waters = management.waters
    figure = management.figure

    def uncertainty(self) -> pd.DataFrame:
        """Where the uncertainty in lifetime food comes from, under metabolism=reference.

        Returns:
            A row for each `source`: its `share` of the variance of log food, and the data that it
            is `narrowed_by`.
        """
        return uncertainty.uncertainty(self._record).copy()

    def project(
        self,
        at: Ages | None = None,
        *,
        warming: float = 0.0,
        temperature: str | os.PathLike | pd.DataFrame | Data | None = None,
        food: float = 1.0,
        lasting: bool = False,
        hold: str | None = None,
        cohort: int | None = None,
        level: float = LEVEL,
    ) -> pd.DataFrame:
        """As `curve`, `warming` °C warmer, at other temperatures, or on `food` times the intake.

        It warns if the temperatures leave those that the fish lived through, and says how much of
        the answer is prior if they lived through too little contrast to decide it.

        Args:
            at: Ages in years; by default, each birthday that the data reach.
            warming: °C added to every day from hatching; negative for cooling.
            temperature: Other temperatures to grow in: a file, a table, or what `read` gave.
            food: The factor that intake is multiplied by.
            lasting: For water that stays warm, in which only a share of the response is realised.
                By default it is for warm years, in which prey keep up with appetite.
            hold: "ration", for growth on the same grams of food; or "growth", for the food that
                would keep growth as it is.
            cohort: The year of hatching; by default, the fish lives through average years. Both
                fish meet the same good and bad seasons, which for years that were not fitted are
                drawn afresh.
            level: The probability within each interval.

        Returns:
            A row for each age: `curve`'s columns for the projection, the same with `baseline_`
            before them, and with `_change` after them for the change in percent.
        """
        record, series = self._record, projection.series_of(temperature)
        ages = curves.checked_ages(consumption.year_ends(record) if at is None else at)
        if series is None:
            advice.warn_of_no_temperature(record)
        warn_if_typical(record)
        if hold is None:
            both = projection.scenario(record, ages, warming, series, food, cohort, lasting)
        elif lasting or food != 1:
            raise InputError("--hold sets the food itself, so leave out --lasting and --food.")
        else:
            both = holding.held(record, ages, hold, warming, series, cohort)
        with at_level(level):
            return projection.table_of(record, ages, *both)

    def sensitivity(self, *, level: float = LEVEL) -> pd.DataFrame:
        """Prior sensitivity, by reweighting the draws. It needs a sampled fit.

        Args:
            level: The probability within each interval.

        Returns:
            A row for each `quantity`, which is a free parameter or lifetime consumption (g): its
            `median`, `lower`, `upper`, `prior_lower` and `prior_upper`; the `prior_share` of its
            posterior variance, and the prior that it chiefly `rests_on`; the `power_shift`, in
            standard deviations, if the priors' weight were doubled; and any parameter that it is
            `confounded_with`, with their rank `correlation`.
        """
        with at_level(level):
            return sensitivity.sensitivity(self._record).copy()

    def validate(
        self, by: str = "year", *, folds: int = 2, at: float | None = None, progress: bool = True
    ) -> pd.DataFrame:
        """Fits again without whole years or cohorts, and predicts the fish that were left out.

        Each fold takes about as long as the fit did.

        Args:
            by: "year" or "cohort", which are dealt into the folds in turn; "period", for runs
                of years; or "population", for whole waters.
            folds: How many parts to leave out, one at a time.
            at: The age in years at which two folds' effects of 2 °C of warming are compared; by
                default, half the oldest age.
            progress: Whether to say what is going on, on standard error.

        Returns:
            A row for each `check` and `statistic`, with its value for the `fit` and for a
            `seasonal_curve` of von Bertalanffy's. Errors are in the data's unit of length.
        """
        from bioenergetics_jax.analysis.checks import validation

        if whole_of(self._record)[1] is not None:
            raise InputError("One water of many cannot be fitted again alone. Use the whole fit.")
        return validation.validate(self._record, by, folds, at, Progress(progress))

    def exponent(self, *, level: float = LEVEL) -> pd.DataFrame:
        """For a fit of `generalised`, tests of whether the feeding exponent d differs from 2/3.

        Args:
            level: The probability within each interval.

        Returns:
            A row for each `test` that the data allow: its `estimate`, `lower` and `upper` (from the
            bootstrap, except for d itself), the value `expected` if d is 2/3, and what it
            `suggests`.
        """
        require_one(self._record, "This test", sampled=True)
        with at_level(level):
            return exponent.exponent_tests(self._record).copy()

    def advice(self) -> list[str]:
        """`sensitivity` as a list of plain sentences, and which data would help."""
        return advice.reliance(self._record) + advice.remedies(self._record)

    def curve(self, at: Ages, *, cohort: int | None = None, level: float = LEVEL) -> pd.DataFrame:
        """The mean fish's size and food.

        Args:
            at: One age or several, in years since hatching.
            cohort: The year of hatching; by default, the fish lives through average years.
            level: The probability within each interval.

        Returns:
            A row for each `age`, with the posterior medians of `length`, `weight` (g), `ration` (g
            of food a year) and `consumed` (g since hatching), and each one's `_lower` and `_upper`.
        """
        record = self._record
        draws = curve_draws(record)
        warn_if_typical(record)
        advice.warn_of_no_temperature(record)
        with at_level(level):
            return _curve(record.model, draws, at, record.data.surroundings, cohort)

    def predict(
        self, tags: str | os.PathLike | pd.DataFrame, *, level: float = LEVEL, **reading: Any
    ) -> pd.DataFrame:
        """The posterior predictive length of released fish at recapture.

        Args:
            tags: A file or DataFrame with `length1`, and `date1` and `date2` or `dt` (years). An
                age, cohort, group or water is used if it is there, and `length2` never is.
            level: The probability within each interval.
            **reading: `read`'s options for columns, units, dates, decimals, encoding and sheet.

        Returns:
            A row for each of `tags`, in its length unit: the mean `length2`, and the `lower` and
            `upper` ends of its prediction interval; then any `id`. If a row cannot be predicted, it
            is blank, and `problem` says why.
        """
        releases, unit = read_releases(
            tags,
            default_unit=self.model.length_unit,
            group=GroupOptions.of(self.model).group,
            population=PopulationOptions.of(self.model).population,
            **reading,
        )
        with at_level(level):
            return prediction.predict(self._record, releases, unit)

    def save(self, path: str | os.PathLike) -> None:
        """Writes the draws, the data, the tables and report.html, for `load` to open.

        Args:
            path: The folder. An earlier fit there is replaced only once this one is whole.
        """
        if whole_of(self._record)[1] is not None:
            raise InputError("One water of many cannot be saved alone. Save the whole fit.")
        with self._until_saved():
            folder.check_fit_destination(path)
            with staged(Path(path)) as scratch, working_ahead(self._record):
                from bioenergetics_jax.report.page import write_report  # matplotlib is slow.

                folder.write_record(self._record, scratch)
                tables = self.summary(), consumption.consumption(self._record), self.fish()
                for name, table in zip(folder.TABLES, tables, strict=True):
                    write_table(table, scratch / name)
                if populations_of(self.model):
                    write_table(self.waters(), scratch / folder.WATERS)
                write_report(self, scratch / "report.html")


def fit(
    model: ModelSource,
    data: Data,
    *,
    set: Mapping[str, Any] | None = None,
    priors: Mapping[str, str] | None = None,
    method: str = "auto",
    chains: int | None = None,
    draws: int | None = None,
    seed: int = 0,
    device: str = "cpu",
    batched: bool = False,
    progress: bool = True,
    species: str | None = None,
) -> Fit:
    """Fits a model to a study.

    Args:
        model: A ready-made name, a TOML file or a `Model`.
        data: What `read` gave.
        set: Values that fix parameters or set options, by name. Lengths are in the data's unit.
        priors: Priors that free parameters, as in {"Qm": "lognormal(0.7, 0.2)"}; likewise.
        method: "nuts", "hmc" (many short chains) or "metropolis" to sample the posterior,
            "laplace" to approximate it quickly, "map" for its mode, or "ml" for maximum
            likelihood. "auto" is "nuts", or "hmc" on a GPU.
        chains: By default 4, or 32 for "hmc" or on a GPU.
        draws: For each chain. By default, NUTS runs on for longer if it has not converged.
        seed: The same seed gives the same draws on one machine.
        device: "cpu" or "gpu".
        batched: Runs the chains of "nuts" or "hmc" as one program, as they always are on a GPU.
        progress: Whether to show progress, and at the end `Fit.verdict`, on standard error.
        species: A common or scientific name, whose published figures set priors.

    Returns:
        The fit, even if it did not converge: check `converged` and `problems`.
    """
    from bioenergetics_jax.fitting.sampling import Settings

    if not isinstance(data, Data):
        raise InputError("The data must come from read(), as in read(ages=my_table).")
    set = {"species": species, **(set or {})} if species else set
    model = load_model(model, set=set, priors=priors, length_unit=data.length_unit)
    settings, shown = Settings(method, chains, draws, seed, device, batched), Progress(progress)
    fitted = estimate(model, data, settings, shown)
    if progress:
        shown.say(verdict.as_text(fitted._record))
    return fitted


def estimate(model: Model, data: Data, settings: "Settings", progress: Progress) -> Fit:
    """`fit` up to its verdict, which the command prints later."""
    from bioenergetics_jax.fitting.pipeline import fit_model
    from bioenergetics_jax.inference.checkpoint import keeping

    with keeping() as checkpoints:
        fitted = Fit(record := fit_model(model, data, settings, progress))
        advice.warn_of_priors(record)
        advice.warn_of_no_temperature(record)
    fitted._until_saved = checkpoints.until_saved
    return fitted


def load(path: str | os.PathLike) -> Fit:
    """Opens a saved fit.

    Args:
        path: A folder written by `Fit.save` or the `fit` command.

    Returns:
        The fit, with a warning if it did not converge.
    """
    return Fit(folder.record_of(path))


def compare(
    fits: Mapping[str, Fit | str | os.PathLike] | Iterable[Fit | str | os.PathLike],
) -> pd.DataFrame:
    """Ranks sampled fits of the same data by PSIS-LOO, with one fish as one observation.

    Args:
        fits: Two or more fits or folders, or a mapping to them from the names to use.

    Returns:
        A row for each `fit`, best first: its `model`; `elpd`, the expected log predictive density,
        with `se`; its `difference` from the best, with `difference_se`; `p_loo`; the numbers of
        `fish` and of those with a `high_pareto_k`; `max_pareto_k`; and `converged`.
    """
    if isinstance(fits, Fit | str | os.PathLike):
        fits = [fits]
    records: dict[str, Record] = {}
    for name, given in fits.items() if isinstance(fits, Mapping) else ((None, f) for f in fits):
        if not isinstance(given, Fit | str | os.PathLike):
            raise InputError(f"compare takes fits or their folders, not {type(given).__name__}.")
        name = str(name or (given.model.name if isinstance(given, Fit) else given))
        name = f"{name} ({len(records) + 1})" if name in records else name
        if isinstance(given, Fit) and not given.converged:
            warn(f"{name} did not converge, so its rank is not to be trusted.")
        records[name] = (given if isinstance(given, Fit) else load(given))._record
    return comparison.compare(records)


def curve(
    model: ModelSource,
    at: Ages,
    *,
    set: Mapping[str, Any] | None = None,
    surroundings: Data | None = None,
    cohort: int | None = None,
) -> pd.DataFrame:
    """The mean fish's size and food at a model's starting values, with no fit.

    Food follows from the model's own m and e, unless `set` has `metabolism` or one of the energy
    budget's assumptions.

    Args:
        model: A ready-made name, a TOML file or a `Model`.
        at: One age or several, in years since hatching.
        set: Parameters and options to change, as in `fit`.
        surroundings: What `read` gave for temperatures or covariates.
        cohort: The year of hatching; by default, the fish lives through average years.

    Returns:
        A row for each `age`: `length` in the model's unit, `weight` (g), `ration` (g of food a
        year) and `consumed` (g since hatching).
    """
    around = surroundings_of(surroundings)
    chosen = choose_temperature(load_model(model, set=set), around.temperature)
    if uses_reference(chosen) and {"metabolism", *ASSUMPTIONS}.isdisjoint(set or {}):
        chosen = chosen.updated({"metabolism": FITTED})
    return _curve(chosen, [{}], at, around, cohort)


def _curve(
    model: Model, draws: list, at: Ages, surroundings: Surroundings, cohort: int | None
) -> pd.DataFrame:
    ages, hatched = curves.checked_ages(at), checked_cohort(model, surroundings, cohort)
    sizes = sizes_and_food(Conditions(model, surroundings, hatched), draws, ages)
    return curves.curve_table(ages, sizes)


def simulate(
    model: ModelSource,
    *,
    set: Mapping[str, Any] | None = None,
    aged: int = 2621,
    tagged: int = 2032,
    months: Sequence[int] = (5, 6, 7, 8, 9, 10),
    surroundings: Data | None = None,
    seed: int = 0,
    measurements: Mapping[str, int] | None = None,
    years: int | None = None,
) -> Study:
    """A study drawn from a model's starting values; by default, of Taylor & Walters' size.

    Args:
        model: A ready-made name, a TOML file or a `Model`.
        set: True values and options, with lengths in the model's unit. `sigma_season` and
            `sigma_cohort`, standard deviations of log feeding, add variation that fish share.
        aged: The number of fish aged, over the whole study.
        tagged: The number of fish tagged and recaptured once, over the whole study.
        months: Those with sampling, from 1 to 12.
        surroundings: What `read` gave for temperatures or covariates. A dated study is placed in
            their last years.
        seed: The same seed gives the same fish, and the same good and bad seasons.
        measurements: The number of rows of each other kind of data, such as "respirometry".
        years: The calendar years over which fish are aged, tagged and recaptured. By default
            they are aged and tagged in one year, and recaptured in that or the next two.

    Returns:
        The tables `ages` and `tags`, ready for `read`, with the `truth` and the `true_ages`.
    """
    truth, around = load_model(model, set=set), surroundings_of(surroundings)
    return simulate_study(
        truth, aged, tagged, months, around, seed, None, measurements or {}, years
    )
