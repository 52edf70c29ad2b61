"""What a fit knows of the response to temperature, and what a projection has to assume."""

from typing import Any

import numpy as np

from bioenergetics_jax.analysis.checks import sensitivity
from bioenergetics_jax.analysis.checks.wording import listed
from bioenergetics_jax.analysis.exposure import fitted_year, temperatures_seen
from bioenergetics_jax.analysis.life import curve_draws, stacked
from bioenergetics_jax.components.priors import Prior, parse_prior
from bioenergetics_jax.components.specification import split_name
from bioenergetics_jax.energetics.assumptions import quasi_random
from bioenergetics_jax.environment import thermal_regime
from bioenergetics_jax.fitting.record import INTERVAL, Record, remembered
from bioenergetics_jax.growth.bioenergetic.physiology import SCALES, Physiology
from bioenergetics_jax.growth.families.bioenergetics import physiology, responses
from bioenergetics_jax.support.runtime import in_double_precision, jit
from bioenergetics_jax.tables.years import MIDDAYS

LEEWAY = 0.25  # °C beyond the temperatures seen, before a warning
SINGLE_DRAWS = 128  # from the priors, around a single estimate


def beyond_the_data(record: Record, projected: np.ndarray) -> str:
    """A warning if these daily temperatures leave the range that the fish met, or else ""."""
    low, high = temperatures_seen(record)
    outside = (projected < low - LEEWAY) | (projected > high + LEEWAY)
    if not outside.any():
        return ""
    return (
        f"The projected temperature ({_span(projected.min(), projected.max())}) is outside the "
        f"temperatures that the fit saw ({_span(low, high)}) on "
        f"{max(0.01, outside.mean()):.0%} of the days. Growth on those days rests on the "
        "model's form and priors, and the intervals understate the doubt."
    )


def _span(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys(f"{end:.1f}" for end in (low, high))) + " °C"


def _saved_priors(record: Record, key: str) -> dict[str, Prior]:
    return {name: parse_prior(prior) for name, prior in record.run.get(key, {}).items()}


def unseen_priors(record: Record) -> dict[str, Prior]:
    """Of the parameters that the fit fixed of its own accord, for want of a second temperature."""
    return _saved_priors(record, "unseen_priors")


def doubts(record: Record) -> dict[str, Prior]:
    """Of the parameters that the model fixed at their usual values."""
    return _saved_priors(record, "doubts") if record.is_sampled else {}


@remembered
@in_double_precision
def thermal_draws(record: Record) -> list[dict[str, Any]]:
    """`curve_draws` for other temperatures: with both kinds drawn from their priors.

    Both rates are rescaled so that their means over the fitted year are as they were. H and m are
    left alone, as their ratio also sets the size at which the skeleton stops growing.
    """
    draws, priors = curve_draws(record), unseen_priors(record) | doubts(record)
    if not priors:
        return draws
    draws = draws if record.is_sampled else draws * SINGLE_DRAWS
    # Shuffled, or they would line up with the energy budget's own quasi-random draws.
    chances = np.random.default_rng(1).permutation(quasi_random(len(draws), len(priors)))
    new = {n: prior.quantile(chances[:, [i]]) for i, (n, prior) in enumerate(priors.items())}
    p, forcing = stacked(record, draws), jit(Physiology.forcing, seldom=True)
    before, after = (
        np.mean(forcing(physiology(record.model), each, fitted_year(record), MIDDAYS)[:2], axis=-1)
        for each in (p, p | new)
    )
    new |= dict(zip(SCALES, (before / after)[..., None], strict=True))
    return [draw | {n: each[i, 0] for n, each in new.items()} for i, draw in enumerate(draws)]


def draws_for(record: Record, other_temperatures: bool) -> list[dict[str, Any]]:
    """As many as `curve_draws` has, and paired with them."""
    return (
        thermal_draws(record) if other_temperatures and record.is_sampled else curve_draws(record)
    )


def reliance(record: Record, change: np.ndarray, age: float) -> str:
    """How much of a projection is prior, or "" if the fish's own years decide it.

    `change` is that of length at `age`, in percent, for each of `thermal_draws`.
    """
    model, what = record.model, f"change in length at age {age:.3g}"
    low, high = temperatures_seen(record)
    constant = thermal_regime.is_constant(np.array([low, high]))
    whole = record.part_of[0] if record.part_of else record
    contrasted = not constant and (
        thermal_regime.has_dated_series(model, record.data.temperature)
        or thermal_regime.group_temperatures(whole.model)
    )
    share = None
    if sensitivity.can_tell(record) and not unseen_priors(record):
        share = sensitivity.influence(change, sensitivity.placed_priors(record, len(change)))
    if contrasted and (share is None or float(share["prior_share"]) <= sensitivity.LARGE_SHARE):
        return ""

    said = []
    if constant:
        said.append(f"These fish met one temperature, {low:.1f} °C, and say nothing of any other.")
    elif not contrasted:
        said.append(
            "These fish met the same temperatures every year, which says little about warming: "
            "its effect is hard to tell from the seasons'."
        )
    names = [name for response in responses(model) for name in response.parameters]
    if priors := unseen_priors(record):
        lower, upper = np.quantile(change, INTERVAL)
        drawn = listed(f"{name} from {prior}" for name, prior in priors.items())
        said.append(
            f"The {what} ({lower:+.1f}% to {upper:+.1f}%) is all prior, from drawing {drawn}."
        )
    elif not any(split_name(name)[0] in names for name in model.priors):
        said.append(f"The {what} is assumed, not estimated.")
    elif share:
        said.append(
            f"About {round(float(share['prior_share']), 1):.0%} of the variance of the {what} is "
            f"set by the priors, chiefly that of {share['rests_on']}."
        )
    else:
        said.append("To see how much of this answer is prior, fit with --method nuts.")
    known = model.fixed.keys() - priors.keys() - doubts(record).keys()
    if fixed := [f"{n} = {model.fixed[n]:g}" for n in names if n in known]:
        said.append(
            f"It depends on {listed(fixed)}, fixed as if known exactly: to allow for doubt in "
            f"{'those' if len(fixed) > 1 else 'that'}, fit with --prior."
        )
    return " ".join(said)
