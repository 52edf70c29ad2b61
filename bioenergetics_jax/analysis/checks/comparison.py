"""Ranks fits of the same fish by how well each would predict a fish left out (PSIS-LOO)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.observations.lengths.declaration import LengthOptions, by_increments
from bioenergetics_jax.support.arviz_compat import leave_one_out
from bioenergetics_jax.support.errors import InputError, warn

FEWEST_DRAWS = 100
HIGHEST_K = 0.7  # Above this Pareto k, a fish's estimate is unreliable (Vehtari and others 2024).
_OBSERVED = {
    "length": "lengths",
    "elapsed": "dates",
    "time": "dates",
    "age": "ages",
    "cohort": "cohorts",
}


def compare(records: Mapping[str, Record]) -> pd.DataFrame:
    """A row for each fit, best first. `difference` is from the best, in expected log density."""
    if len(records) < 2:
        raise InputError("Give at least two fits to compare.")
    (first, reference), *others = records.items()
    for name, record in records.items():
        _check_alone(name, record)
    for name, record in others:
        if reason := _different_data(reference, record) or _different_terms(reference, record):
            raise InputError(f"{first} and {name} cannot be compared: {reason}")

    scores, rows = {}, []
    for name, record in records.items():
        kinds = record.groups["log_likelihood"]
        names = ("length", *sorted(record.data.measurements))
        table = np.concatenate([kinds[n] for n in names if n in kinds], axis=-1)
        used = np.flatnonzero(table.any(axis=(0, 1)))  # Increments leave out fish caught once.
        scores[name], effective, k = leave_one_out(table[..., used])
        doubtful = used[k > min(HIGHEST_K, 1 - 1 / np.log10(table[..., 0].size))]
        if len(doubtful):
            _warn_of_influence(name, record, doubtful, used[np.nanargmax(k)], np.nanmax(k))
        rows.append(
            {
                "fit": name,
                "model": record.model.name,
                "elpd": scores[name].sum(),
                "se": _error_of_sum(scores[name]),
                "p_loo": effective,
                "fish": len(used),
                "high_pareto_k": len(doubtful),
                "max_pareto_k": np.nanmax(k),
                "converged": record.run["converged"],
            }
        )
    ranked = pd.DataFrame(rows).sort_values("elpd", ascending=False, ignore_index=True)
    behind = [scores[name] - scores[ranked["fit"][0]] for name in ranked["fit"]]
    ranked.insert(4, "difference", [each.sum() for each in behind])
    ranked.insert(5, "difference_se", [_error_of_sum(each) for each in behind])
    return ranked


def _error_of_sum(terms: np.ndarray) -> float:
    return float(np.sqrt(len(terms)) * terms.std())


def _check_alone(name: str, record: Record) -> None:
    if not record.is_sampled:
        raise InputError(
            f"{name} is a single estimate (--method {record.run['method']}), and comparing needs "
            "draws from the posterior. Fit it again with the default --method nuts."
        )
    if LengthOptions.of(record.model).unknown_ages == "maximum":
        raise InputError(
            f"{name} takes each fish's best age (unknown_ages=maximum), which is not a probability "
            "of the data and so cannot be compared. Fit it again with unknown_ages=sum."
        )
    sizes = record.groups["log_likelihood"].sizes
    if sizes["chain"] * sizes["draw"] < FEWEST_DRAWS:
        raise InputError(f"{name} has under {FEWEST_DRAWS} draws. Fit it again with more --draws.")


def _different_data(one: Record, other: Record) -> str | None:
    ours, theirs = one.data.fish, other.data.fish
    remedy = "Fit both to the same files, with the same --where and --column."
    if not np.array_equal(ours["fish"], theirs["fish"]):
        sizes = (f"{len(f):,} lengths of {f['fish'].nunique():,} fish" for f in (ours, theirs))
        return f"they were fitted to different data ({', and '.join(sizes)}). {remedy}"
    for column, what in _OBSERVED.items():
        if not np.allclose(ours[column], theirs[column], rtol=1e-9, atol=1e-9, equal_nan=True):
            return f"they were fitted to different data (the {what} differ). {remedy}"
    ours_too, theirs_too = one.data.measurements, other.data.measurements
    for kind in ours_too.keys() | theirs_too.keys():
        if kind not in ours_too or not ours_too[kind].equals(theirs_too.get(kind)):
            return f"they were fitted to different {kind} data. {remedy}"
    if one.data.length_unit != other.data.length_unit:
        return f"their lengths are in {one.data.length_unit} and {other.data.length_unit}. {remedy}"
    return None


def _different_terms(one: Record, other: Record) -> str | None:
    if one.data.fish.empty:  # These options bear only on the lengths of aged and tagged fish.
        return None
    ours, theirs = LengthOptions.of(one.model), LengthOptions.of(other.model)
    if by_increments(one.model) != by_increments(other.model):
        return (
            "one likelihood is of increments, given the length at tagging, and the other is of all "
            "the lengths. Fit both with --set recaptures=increments, or both with histories."
        )
    if ours.weights != theirs.weights:
        return "one likelihood includes the weights and the other does not. Set weights alike."
    if ours.weights and not one.data.fish["weight"].equals(other.data.fish["weight"]):
        return "they were fitted to different weights. Fit both to the same files."
    if ours.min_tag_length != theirs.min_tag_length:
        return (
            "their likelihoods assume different tagging limits, which changes the score whatever "
            "the growth. Fit both with the same min_tag_length."
        )
    return None


def _warn_of_influence(name: str, record: Record, fish: np.ndarray, worst: int, k: float) -> None:
    others = (rows.assign(source=kind) for kind, rows in sorted(record.data.measurements.items()))
    example = pd.concat([record.data.fish.drop_duplicates("fish"), *others]).iloc[worst]
    warn(
        f"{name}: {len(fish):,} fish sway the fit too much for their scores to be reliable (Pareto "
        f"k up to {k:.2f}, at row {example['row']} of the {example['source']} file), so its elpd "
        "may be too high. Check those fish for errors."
    )
