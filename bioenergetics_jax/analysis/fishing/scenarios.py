"""Equilibria side by side, for every combination of rules, stocking and warming."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis import projection
from bioenergetics_jax.analysis.checks.wording import rounded
from bioenergetics_jax.analysis.fishing.per_recruit import Classes, Regulation
from bioenergetics_jax.analysis.fishing.stock import LAST_SURVIVORS, Lifetime, cohort_of, deaths_by
from bioenergetics_jax.analysis.life import (
    conditions_of,
    lengths,
    oldest_age,
    typical,
    usual_length,
)
from bioenergetics_jax.energetics.energies import Energies
from bioenergetics_jax.environment.drivers import DriverOptions
from bioenergetics_jax.environment.thermal_regime import has_temperature
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.fitting.subgroups import by_share
from bioenergetics_jax.growth.curve import OLDEST
from bioenergetics_jax.growth.families.bioenergetics import spawns
from bioenergetics_jax.support.cost import check_product
from bioenergetics_jax.support.errors import InputError, checked_number, warn
from bioenergetics_jax.support.intervals import interval
from bioenergetics_jax.support.runtime import threads

# What may be listed, with its bounds and its default.
CHOICES = {
    "fishing_mortality": (0, 100, 0.0),
    "min_length": (0, 1e5, 0.0),
    "max_length": (0, 1e5, np.inf),
    "release_mortality": (0, 1, 0.0),
    "recruits": (1e-9, 1e18, 1.0),
    "warming": (-30, 30, 0.0),
}
MOST_SCENARIOS = 500
CROWDINGS = 5  # The numbers of competitors that growth is solved at.
MATURE_SHARE = 2 / 3  # of the largest length: Beverton and Holt's (1959) usual ratio
FEW = 0.001  # A limit is out of reach if at no age is this share of the fish above it.
MUCH_OLDER = 0.1  # The share of the unfished biomass that may be older than the data, unremarked.

Totals = dict[str, np.ndarray]  # of [scenario, draw]


def combinations(listed: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each. A choice that is None is left out."""
    values = {}
    for name, given in listed.items():
        if given is not None:
            each = list(given) if np.ndim(given) else [given]
            values[name] = list(
                dict.fromkeys(checked_number(name, v, *CHOICES[name][:2]) for v in each or [None])
            )
    check_product(
        {f"values of {n}": len(v) for n, v in values.items()}, MOST_SCENARIOS, "List fewer."
    )
    return pd.DataFrame(itertools.product(*values.values()), columns=list(values))


def lifetime_of(by_age: np.ndarray, from_age: float, max_age: float | None) -> Lifetime:
    checked_number("from_age", from_age, 0, OLDEST - 1, " years")
    if max_age is None:
        ages = np.linspace(from_age, OLDEST, 50_000)
        deaths = deaths_by(ages, by_age) - deaths_by(ages[:1], by_age)
        if deaths[-1] < LAST_SURVIVORS:
            raise InputError("At so low a natural mortality, fish live for ever. Give --max-age.")
        max_age = float(ages[np.argmax(deaths >= LAST_SURVIVORS)])
        max_age = from_age + np.ceil(max_age - from_age) if max_age > from_age + 1 else max_age
    return Lifetime.between(
        from_age, checked_number("max_age", max_age, from_age + 1e-3, OLDEST), by_age
    )


def maturity_of(record: Record, length: float | None, age: float | None) -> tuple[float, float]:
    """The length and the age that a fish must have reached."""
    if length is None and age is None:
        if spawns(record.model):
            return 0.0, typical(record)["maturity_age"]
        seen = lengths(record)
        length = MATURE_SHARE * (np.quantile(seen, 0.99) if len(seen) else usual_length(record))
        warn(
            f"The spawning potential ratio takes fish to mature at {rounded(length, 3)} "
            f"{record.model.length_unit}, two thirds of the largest seen. Give --maturity-length "
            "or --maturity-age."
        )
    return checked_number("maturity_length", length or 0, 0, 1e5), checked_number(
        "maturity_age", age or 0, 0, OLDEST
    )


@dataclass(frozen=True)
class Stock:
    record: Record
    lifetime: Lifetime
    maturity: tuple[float, float]
    energies: Energies
    slot: tuple[float, float]
    catchable_length: float

    def totals(self, rows: pd.DataFrame, competitors: float = 1.0) -> Totals:
        """Of each row of choices, for one recruit, summed over the groups."""
        found: Totals = {}
        for warming, places in rows.groupby("warming").indices.items():
            chosen = rows.iloc[places][list(Regulation._fields[:4])].itertuples(index=False)
            rules = [Regulation._make([*each, self.slot, self.catchable_length]) for each in chosen]
            for share, own in by_share(self.record):
                cohort = cohort_of(own, self.lifetime, self.energies, float(warming), competitors)  # type: ignore[arg-type]
                for name, values in _under(
                    Classes(cohort, *self.maturity), rules, oldest_age(own)
                ).items():
                    found.setdefault(name, np.zeros((len(rows), values.shape[1])))[places] += (
                        share * values
                    )
        return found


def _under(classes: Classes, rules: Sequence[Regulation], oldest: float) -> Totals:
    with threads() as pool:
        distinct = list(dict.fromkeys([Regulation(), *rules]))
        found = dict(zip(distinct, pool.map(classes.totals, distinct), strict=True))
    cohort, unfished = classes.cohort, found[Regulation()]
    standing = cohort.weight * np.exp(-np.cumsum(cohort.natural_mortality * np.diff(cohort.edges)))
    at_oldest = np.clip(np.searchsorted(cohort.edges, oldest) - 1, 0, len(cohort.edges) - 2)
    common = {
        "unfished": unfished["mature"],
        "older": standing[:, cohort.edges[:-1] >= oldest].sum(axis=1) / standing.sum(axis=1),
        "last_length": cohort.length[:, at_oldest],
    }
    longest = np.max(cohort.length + 3.09 * cohort.sd, axis=1)  # `FEW` of them are longer.
    each = [
        found[r] | common | {"age_at_limit": classes.age_at(r.min_length), "longest": longest}
        for r in rules
    ]
    return {name: np.array([row[name] for row in each]) for name in each[0]}


def scenarios(stock: Stock, listed: pd.DataFrame, grams: float) -> pd.DataFrame:
    """`listed`, with the answers for each row. `grams` is the size of their unit of weight."""
    record = stock.record
    rows = listed.assign(**{n: usual for n, (*_, usual) in CHOICES.items() if n not in listed})
    if rows["warming"].any() and not has_temperature(record.model):
        raise InputError(
            f"The model {record.model.name} has no temperature to change. Fit ca or srsa."
        )
    if (rows["max_length"] <= rows["min_length"]).any():
        raise InputError("Each --max-length must be above each --min-length.")
    totals, first = stock.totals(rows), int((rows["fishing_mortality"] > 0).argmax())
    _check(stock, rows, totals)
    recruits = rows["recruits"].to_numpy()[:, None]
    if DriverOptions.of(record.model).competitors:
        warn(
            "Growth is density dependent. The first scenario with fishing is taken to be the "
            "stock as it was sampled."
        )
        totals = _at_equilibrium(stock, rows, totals, recruits, first)
    elif "recruits" in listed:
        warn("This fit has no density dependence, so growth is the same at any abundance.")

    with np.errstate(all="ignore"):
        answers = {
            "age_at_limit": totals["age_at_limit"],
            **{name: recruits * totals[name] / grams for name in ("yield", "biomass", "food")},
            **{
                f"food_{prey}": recruits * totals[f"prey {i}"] / grams
                for i, prey in enumerate(stock.energies.diet.prey)
            },
            "catch": recruits * totals["catch"],
            "mean_length": totals["length_caught"] / totals["catch"],
            "mean_weight": totals["yield"] / totals["catch"],
            "spr": totals["mature"] / totals["unfished"],
        }
    if len(rows) > 1:
        changed = "yield", "biomass", "food"
        answers |= {
            f"{n}_change": projection.percent_change(answers[n], answers[n][first]) for n in changed
        }
    return _table(listed, answers, record)


def _at_equilibrium(
    stock: Stock, rows: pd.DataFrame, usual: Totals, recruits: np.ndarray, first: int
) -> Totals:
    """For each draw, at the competitors whose growth gives just so many competitors.

    More competitors make smaller fish, so the answer lies between the usual number and the number
    that the usual growth would give.
    """
    from scipy.interpolate import PchipInterpolator  # Slow to import.

    def log_competitors(totals: Totals) -> np.ndarray:
        return np.log(recruits * totals["competitors"] / (recruits * usual["competitors"])[first])

    ends = log_competitors(usual).min(), log_competitors(usual).max()
    tried = np.linspace(*ends, CROWDINGS)
    if np.ptp(ends) < 1e-6:
        return usual
    tried[np.abs(tried).argmin()] = 0
    found = [stock.totals(rows, float(np.exp(each))) if each else usual for each in tried]
    fine = np.union1d(np.linspace(*ends, 200), tried)
    gap = PchipInterpolator(
        tried, [log_competitors(t) - at for t, at in zip(found, tried, strict=True)]
    )(fine)
    after = np.clip((gap > 0).sum(axis=0), 1, len(fine) - 1)[None]
    above, below = (np.take_along_axis(gap, after + side, 0)[0] for side in (-1, 0))
    root = fine[after[0] - 1] + np.diff(fine)[after[0] - 1] * np.clip(above / (above - below), 0, 1)
    piece = np.clip(np.searchsorted(tried, root) - 1, 0, CROWDINGS - 2)

    def at_root(name: str) -> np.ndarray:
        values = np.nan_to_num([each[name] for each in found], posinf=10 * OLDEST)
        cubic = np.take_along_axis(PchipInterpolator(tried, values).c, piece[None, None], 1)[:, 0]
        value = np.polynomial.polynomial.polyval(root - tried[piece], cubic[::-1], tensor=False)
        if name == "age_at_limit":
            return np.where(value > stock.lifetime.edges[-1], np.inf, value)
        return value * np.where(np.isnan(usual[name]), np.nan, 1)

    return {name: at_root(name) for name in usual}


def _check(stock: Stock, rows: pd.DataFrame, totals: Totals) -> None:
    record, unit, oldest = stock.record, stock.record.model.length_unit, oldest_age(stock.record)
    longest, limit = (
        np.median(totals["longest"], axis=1),
        rows["min_length"].clip(stock.catchable_length),
    )
    for row in np.flatnonzero(limit > longest):
        raise InputError(
            f"No fish reaches a limit of {limit[row]:g} {unit}: fewer than {FEW:.1%} of any age "
            f"pass {rounded(longest[row], 3)} {unit}."
        )
    if (older := np.median(totals["older"], axis=1).max()) > MUCH_OLDER:
        warn(
            f"Unfished, {older:.0%} of the biomass would be older than age {oldest:g}, where the "
            "data end, so its growth is extrapolated. To leave such fish out, use --max-age."
        )
    if rows["warming"].any():
        most, least = rows["warming"].abs().argmax(), rows["warming"].abs().argmin()
        usual = (
            totals["last_length"][least]
            if rows["warming"][least] == 0
            else stock.totals(rows[:1].assign(warming=0.0))["last_length"][0]
        )
        change = projection.percent_change(totals["last_length"][most], usual)
        for message in projection.cautions(
            record, conditions_of(record, warming=rows["warming"][most]), change, oldest
        ):
            warn(message)


def _table(listed: pd.DataFrame, answers: Totals, record: Record) -> pd.DataFrame:
    table = {}
    ends = dict(
        zip(("", "_lower", "_upper"), (0.5, *interval()[: 2 * record.is_sampled]), strict=False)
    )
    for name, draws in answers.items():
        # A draw in which nothing is caught, or the limit is never reached, counts as the largest.
        ordered = np.nan_to_num(draws, nan=1e300, posinf=1e300)
        for end, chance in ends.items():
            value = np.quantile(ordered, chance, axis=1)
            table[name + end] = np.where(value < 1e200, value, np.nan)
    prey = [name for name in answers if name.startswith("food_") and name != "food_change"]
    scale = table["food"] / (sum(table[name] for name in prey) + 1e-300)  # Medians do not add up.
    table |= {name: scale * table[name] for name in prey}
    found = listed.join(pd.DataFrame(table))
    reasons = {
        "age_at_limit": "the mean fish may never reach the limit",
        "mean_length": "no fish is kept",
        "food": f"the model {record.model.name} says nothing of food",
        "spr": "no fish matures",
    }
    blank = {
        why: found.filter(regex=f"^{name}(_upper)?$").isna().any(axis=1)
        for name, why in reasons.items()
    }
    problem = ["; ".join(why for why, rows in blank.items() if rows[i]) for i in found.index]
    return found.assign(problem=problem) if any(problem) else found
