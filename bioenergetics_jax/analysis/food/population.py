"""A population's yearly consumption, its biomass, and their ratio Q/B."""

from collections.abc import Iterable

import jax
import numpy as np
import pandas as pd

from bioenergetics_jax.analysis.food.consumption import budget, weight_years
from bioenergetics_jax.analysis.food.stated_energies import prey_shares, with_energies
from bioenergetics_jax.analysis.life import (
    Life,
    conditions_of,
    curve_draws,
    fitted_life,
    oldest_age,
    stacked,
)
from bioenergetics_jax.analysis.mortality import catch_curves
from bioenergetics_jax.energetics.energies import Energies
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.fitting.subgroups import by_share
from bioenergetics_jax.support.errors import InputError, checked_number, warn
from bioenergetics_jax.support.intervals import interval
from bioenergetics_jax.tables.units import GRAMS_PER_UNIT

NEGLIGIBLE_BIOMASS = 0.05  # The share that may be left out beyond the oldest age, unremarked.


def population(
    record: Record,
    numbers: Iterable[float] | None,
    mortality: float | None,
    from_age: float,
    energies: Energies,
    unit: str,
) -> pd.DataFrame:
    """For `numbers` at each year of age, or else for each yearly recruit to `from_age`."""
    oldest, p = oldest_age(record), stacked(record, curve_draws(record))
    lived = _average_life(record, energies)
    checked_number("from_age", from_age, 0, oldest, " years, the age that the data reach")
    if numbers is not None and mortality is not None:
        raise InputError("Give numbers at age or a mortality rate, not both.")
    if numbers is not None:
        alive = _checked_numbers(numbers, from_age, oldest)
        edges, per = from_age + np.arange(len(alive) + 1), ""
    elif from_age == oldest:
        raise InputError(f"from_age must be under {oldest:g}, the age that the data reach.")
    else:
        edges, per = np.linspace(from_age, oldest, len(lived.ages)), " for each yearly recruit"
        Z = _mortality(record, mortality, len(lived.sizes.weight))
        alive = np.exp(-Z * ((edges[1:] + edges[:-1]) / 2 - from_age))

    each, weight = budget(lived, edges), weight_years(lived, edges)
    eaten, biomass = np.sum(alive * each["food"], axis=1), np.sum(alive * weight, axis=1)
    if numbers is None:
        last = alive[:, -1] * lived.at("weight", oldest)
        if np.median(last / np.maximum(Z[:, 0], 1e-9) / biomass) > NEGLIGIBLE_BIOMASS:
            warn(
                f"At this mortality many fish would outlive age {oldest:g}, where the data end. "
                "They are left out, so consumption and biomass are low, and Q/B is high."
            )
    quantities = [
        ("consumption", f"{unit} a year{per}", eaten / GRAMS_PER_UNIT[unit]),
        ("biomass", f"{unit}{per}", biomass / GRAMS_PER_UNIT[unit]),
        ("Q/B", "a year", eaten / biomass),
    ]
    if "joules" in each:
        quantities.append(("joules", f"J a year{per}", np.sum(alive * each["joules"], axis=1)))
    for prey, share in prey_shares(lived, p, energies.diet, edges).items():
        part = np.average(share, weights=np.mean(alive * each["food"], axis=0))
        quantities.append((f"consumption_{prey}", f"{unit} a year{per}", part * quantities[0][2]))
    rows = []
    for name, measure, draws in quantities:
        ends = np.quantile(draws, interval()) if record.is_sampled else (np.nan, np.nan)
        rows.append((name, np.median(draws), *ends, measure))
    return pd.DataFrame(rows, columns=["quantity", "median", "lower", "upper", "unit"])


def _average_life(record: Record, energies: Energies) -> Life:
    """The mean of the groups' lives, which is not the life at their mean parameters."""
    shares, groups = zip(*by_share(record), strict=True)
    lives = [
        with_energies(
            fitted_life(own), stacked(own, curve_draws(own)), conditions_of(own), energies
        )
        for own in groups
    ]
    return jax.tree.map(lambda *each: np.average(each, axis=0, weights=shares), *lives)


def _checked_numbers(numbers: Iterable[float], from_age: float, oldest: float) -> np.ndarray:
    try:
        alive = np.array(list(numbers), float)
    except (TypeError, ValueError):
        alive = np.empty(0)
    listed = alive.ndim == 1 and not isinstance(numbers, dict | str)
    if not (listed and np.isfinite(alive).all() and (alive >= 0).all() and alive.any()):
        raise InputError("numbers must list the fish of each age in turn, such as 1000, 400, 150.")
    if from_age + len(alive) > oldest:
        raise InputError(
            f"These numbers run to age {from_age + len(alive):g}, but the data reach only "
            f"{oldest:g}. Add the older fish to the last age that the data cover."
        )
    return alive


def _mortality(record: Record, given: float | None, count: int) -> np.ndarray:
    """[draw, 1]: as given, or drawn from the first catch curve that has an estimate."""
    if given is not None:
        return np.full((count, 1), checked_number("mortality", given, 0, 100, " a year"))
    for curve in catch_curves(record).values():
        if len(curve.Z) and np.median(curve.Z) > 0:
            Z = np.quantile(curve.Z, (np.arange(count) + 0.5) / count)
            return np.maximum(np.random.default_rng(0).permutation(Z), 0)[:, None]
    raise InputError("The catch curves give no mortality rate. Give one, or numbers at age.")
