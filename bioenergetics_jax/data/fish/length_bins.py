"""Lengths of samples through time, as counts in bins."""

import re
from dataclasses import replace
from itertools import accumulate

import numpy as np
import pandas as pd

from bioenergetics_jax.data.fish import counts, fields, screening
from bioenergetics_jax.data.fish.mixed_samples import check_one_population
from bioenergetics_jax.data.measurements import Reader
from bioenergetics_jax.tables import date_text
from bioenergetics_jax.tables.cells import by_value, quoted
from bioenergetics_jax.tables.dates import date_role, date_roles, drop_stray_dates, read_dates
from bioenergetics_jax.tables.headers import fit_of, quantity_of
from bioenergetics_jax.tables.kinds import WHEN, Kind
from bioenergetics_jax.tables.limits import MAX_ROWS
from bioenergetics_jax.tables.numbers import plain_number, read_plain_numbers, required
from bioenergetics_jax.tables.stacking import stack
from bioenergetics_jax.tables.table import Table
from bioenergetics_jax.tables.years import calendar_date

USUAL_BINS, MOST_BINS, FEWEST_BINS = 40, 80, 6
MOST_DATES, MOST_SAMPLES = 60, 600  # Past the first, a month's dates are one sample.
_BIN = "ml|mid(point)?s?|(size)?(bin|class)(mid(point)?)?"
_RANGE = re.compile(r"(\d+[.,]?\d*) ?(?:-|–|to) ?(\d+[.,]?\d*)")


def _as_date(header: str) -> str:
    """R puts an X before a name that starts with a digit."""
    return re.sub(r"^X(?=\d)", "", header.split(" [column ")[0])


def _recognise(table: Table) -> None:
    """Each sample may be a column, headed by its date, as ELEFAN takes them."""
    if not any(fit_of(header, "length") for header in table.free_headers()):
        bins = [
            h
            for h in table.free_headers()
            if _RANGE.match(_as_date(h)) or 0 < plain_number(_as_date(h)) < date_text.FIRST_YEAR
        ]
        if not table.claim("length", table.headed(_BIN, "length")) and len(bins) >= FEWEST_BINS:
            stack(table, bins, "length", "count")
            table.cells["length"] = by_value(table.cells["length"], _as_date)
    if any(fit_of(h, role) for h in table.free_headers() for role in ("date", "year")):
        return

    def dated(text: str) -> bool:
        serial_or_year = plain_number(text) > date_text.FIRST_YEAR
        return serial_or_year or any(date_text.meanings(date_text.without_time(text)))

    columns = table.cells.columns
    for number, header in enumerate((h for h in columns if dated(_as_date(h))), 1):
        if header in table.free_headers():
            table.claim(f"sample{number}", [header])


def _lengths(table: Table) -> tuple[pd.Series, pd.Series]:
    """Each row's length, and the width of its class where that is written as a range; in mm."""
    header = table.roles["length"]
    ends = table.cells[header].str.extract(f"^{_RANGE.pattern} ?([a-z]*)$")
    low, high = (by_value(ends[end].fillna(""), plain_number, float) for end in (0, 1))
    middle = ((low + high) / 2).map("{:.4f}".format) + ends[2].fillna("")
    table.cells = table.cells.assign(**{header: middle.where(low.notna(), table.cells[header])})
    length = fields.read_length(table, "length")
    return length, 2 * length * (high - low) / (high + low)


def _from_rows(table: Table, length: pd.Series) -> pd.DataFrame:
    numbers = counts.read_counts(table)
    (dates,) = read_dates(table, "")  # First, as it may change the column's role.
    time = required(table, date_role(table), dates, "a date")
    drop_stray_dates(table, time, *date_roles())
    if numbers is not None:
        table.drop(numbers.isna(), "no count")
    return pd.DataFrame(
        {"date": time, "length": length, "count": 1 if numbers is None else numbers}
    )


def _from_columns(table: Table, length: pd.Series) -> pd.DataFrame:
    headers = [h for role, h in table.roles.items() if quantity_of(role) == "sample"]
    cells = pd.DataFrame({"date": list(map(_as_date, headers))}, dtype=object)
    (dates,) = read_dates(replace(table, cells=cells, roles={"date": "date"}), "")
    parts = []
    for header, time in zip(headers, dates.values, strict=True):
        numbers, unreadable = read_plain_numbers(table, header)
        wrong = unreadable | (numbers < 0) | (numbers % 1 > 0) | (numbers > MAX_ROWS)
        if np.isnan(time):
            raise table.error(f"the header {quoted(header)} is not a date like the others.")
        if (wrong := table.kept(wrong)).any():
            raise table.error(
                f"{table.example_under(header, wrong)}, which is no count of fish measured."
            )
        parts.append(pd.DataFrame({"date": time, "length": length, "count": numbers.fillna(0)}))
    return pd.concat(parts)


def _read(table: Table) -> pd.DataFrame:
    length, width = _lengths(table)
    wide = any(quantity_of(role) == "sample" for role in table.roles)
    rows = table.kept((_from_columns if wide else _from_rows)(table, length))
    table.require_rows()
    empty = rows.loc[rows["count"] == 0, "length"].to_numpy()
    rows = rows[rows["count"] > 0].assign(age=np.nan, weight=np.nan)
    if rows["length"].nunique() >= FEWEST_BINS:
        rows = screening.screen_sizes(table, rows.assign(fish=np.arange(len(rows))))
    if rows["length"].nunique() < FEWEST_BINS:
        raise table.error(f"a length frequency needs at least {FEWEST_BINS} different lengths.")
    screening.check_length_unit(table, rows)
    check_one_population(table)
    if rows["date"].nunique() > MOST_DATES:
        month = np.floor(12 * rows["date"] + 1e-6)
        total = (rows["date"] * rows["count"]).groupby(month).transform("sum")
        rows = rows.assign(date=total / rows["count"].groupby(month).transform("sum"))
        table.note("The fish of each month were pooled, at their mean date.")
    dates, sample = np.unique(rows["date"], return_inverse=True)
    if len(dates) > MOST_SAMPLES:
        raise table.error(f"it has over {MOST_SAMPLES} samples. Keep some years, with --where.")
    if len(dates) == 1:
        table.warn("with one sample, growth rests on its modes being a year apart.")
    # Bins that the file lists as empty say that no fish was that long, unless they run far on.
    lengths = np.append(rows["length"], empty[empty <= 2 * rows["length"].max()])
    counted = wide or "count" in table.roles
    if counted:
        _warn_of_coarser_samples(table, rows)
    widths = _uneven_widths(lengths, width.groupby(length).first()) if counted else None
    middles, which = (
        _bins(table, lengths, counted)
        if widths is None
        else np.unique(lengths, return_inverse=True)
    )
    sizes = np.unique((np.diff(middles[:2]) if widths is None else widths).round(3))
    cell, size = sample * len(middles) + which[: len(rows)], len(dates) * len(middles)
    table.note(
        f"{rows['count'].sum():,.0f} fish in {len(dates):,} samples were counted in {len(middles)} "
        f"bins of {' and '.join(f'{each:.3g}' for each in sizes)} mm. "
        "Each length was taken as the middle of its bin."
    )
    # A bin is known by the first row that falls in it, or else by its sample's.
    row = pd.Series(rows.index).groupby(cell).min().reindex(range(size))
    row = row.fillna(row.groupby(np.arange(size) // len(middles)).transform("min"))
    binned = {
        "date": np.repeat(dates, len(middles)),
        "length": np.tile(middles, len(dates)),
        "count": np.bincount(cell, rows["count"], size),
    }
    binned |= {} if widths is None else {"width": np.tile(widths, len(dates))}
    return pd.DataFrame(binned, index=row.to_numpy(int))


def _warn_of_coarser_samples(table: Table, rows: pd.DataFrame) -> None:
    lengths = rows.groupby("date")["length"].unique()
    steps = lengths[lengths.map(len) >= 2 * FEWEST_BINS].map(
        lambda each: np.diff(np.sort(each)).min()
    )
    for date, step in steps[steps > 1.5 * steps.min()][:3].items():
        table.warn(
            f"the sample of {calendar_date(date)} seems to be in bins of {step:.3g} mm, and "
            f"others of {steps.min():.3g} mm. Skipped bins count as empty: widen the others."
        )


def _uneven_widths(lengths: np.ndarray, written: pd.Series) -> np.ndarray | None:
    """Of the bins at the distinct `lengths`, if they meet end to end and are not all alike."""
    middles = np.unique(lengths)
    gaps, widths = np.diff(middles), written.reindex(middles).to_numpy()
    if np.isnan(widths).any():  # Each follows from the one before, as the two meet.
        widths = np.array(
            list(accumulate(gaps, lambda before, gap: 2 * gap - before, initial=gaps[0]))
        )
        if np.unique(widths.round(6), return_counts=True)[1].min() < 3:  # As after a typing error.
            return None
    # Classes such as 10-14 and 15-19 leave a unit between them.
    widths = widths + np.median(gaps - (widths[1:] + widths[:-1]) / 2)
    meet = np.allclose((widths[1:] + widths[:-1]) / 2, gaps, rtol=0.01) and widths.min() > 0
    return (
        widths
        if meet and np.ptp(widths) > 0.05 * widths.min() and len(widths) <= MOST_BINS
        else None
    )


def _bins(table: Table, length: np.ndarray, counted: bool) -> tuple[np.ndarray, np.ndarray]:
    """The bins' middles, and each length's bin. A bin spans a whole number of the file's steps."""
    distinct = np.unique(length.round(6))
    gaps = np.diff(distinct)
    step, span = gaps.min(), distinct[-1] - distinct[0]
    uneven = (np.abs(gaps / step - np.round(gaps / step)) > 0.05).any()
    wider = gaps[-FEWEST_BINS:]
    if (
        counted
        and len(distinct) <= MOST_BINS
        and (uneven or (np.ptp(wider) < 1e-6 and wider[0] > 1.5 * step))
    ):
        raise table.error(
            f"the length classes are not evenly spaced, but {step:.3g} to {gaps.max():.3g} mm "
            "apart. Write each as a range, as in 20-25."
        )
    if uneven:
        step = span / (100 * USUAL_BINS)  # Lengths as good as continuous.
    steps = np.round((length - distinct[0]) / step).astype(int)
    joined = 1 if counted and steps.max() < MOST_BINS else max(round(steps.max() / USUAL_BINS), 1)
    which = steps // joined
    middles = distinct[0] + step * (joined * np.arange(which.max() + 1) + (joined - 1) / 2)
    return middles.round(6), which


READER = Reader(
    Kind(
        ("length", *WHEN),
        (("length",), ("date", "year", "sample1", "sample2")),
        extras=("count",),
        numbered=("sample",),
    ),
    _read,
    _recognise,
)
