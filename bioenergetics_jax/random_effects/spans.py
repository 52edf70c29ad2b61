"""Which years have fitted effects, and where one season's effect gives way to the next.

Lengths fix the total feeding between two samplings. A posterior in which several effects make up
such a total is slow to sample. So seasons start at the samplings nearest to the ends of the
quarters, and those that no sampling parts share one effect, which stands for the mean of theirs.
"""

import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bioenergetics_jax.support.errors import InputError

SEASONS = 4  # in a calendar year, or in a first year of life
CELLS = 24  # in a year. A season starts at the edge of one,
MOST_SHIFT = 2  # and at most this many from the start of its quarter.
MOST_EARLIER = 60  # years before the first capture. Any before those count as average.
MOST_YEARS = 500  # in a model file
MOST_SEASONAL_YEARS = 30  # A longer study has one effect for each year.
ONE_SURVEY = 0.2  # years either side of its usual date
STRAYS = 0.03  # Under this share of the largest sampling, captures do not count as one.
FEWEST_YOUNG = 5  # fish of a cohort, for a sampling to part two of its seasons
WHOLE, QUARTERS = "+---", "++++"


class Span(NamedTuple):
    """The years from `first`, with a mark for each season.

    A dash shares the effect of the season before. A plus starts a new one on the usual date, and a
    digit so many cells after the earliest that it may.
    """

    first: int = 0
    years: tuple[str, ...] = ()

    def __str__(self) -> str:
        return " ".join([f"{self.first}:", *self.years])

    @classmethod
    def read(cls, entry: Any) -> "Span":
        span = None
        if found := re.fullmatch(r"(-?\d{1,4}):((?: [0-4+][0-4+-]{3})*)", str(entry)):
            span = cls(int(found[1]), tuple(found[2].split()))
        elif found := re.fullmatch(r"(-?\d{1,4}),(-?\d{1,4}),(-?\d{1,4})", str(entry)):
            first, seasonal, end = map(int, found.groups())  # Whole years, and then quarters.
            if first <= seasonal <= end:
                span = cls(first, (WHOLE,) * (seasonal - first) + (QUARTERS,) * (end - seasonal))
        if span is None or len(span.years) > MOST_YEARS:
            raise InputError("shared_years and shared_cohorts come from the data. Leave them out.")
        return span

    @property
    def end(self) -> int:
        """One past the last year."""
        return self.first + len(self.years)

    @property
    def is_seasonal(self) -> bool:
        return self.periods > len(self.years)

    @property
    def places(self) -> np.ndarray:
        """[year, season]: its effect, among those fitted."""
        new = [mark != "-" for mark in "".join(self.years)]
        return np.cumsum(new, dtype=int).reshape(-1, SEASONS) - 1

    @property
    def shares(self) -> np.ndarray:
        """[year, season]: 1 over the number of seasons that its effect serves."""
        return 1 / np.bincount(self.places.ravel())[self.places]

    @property
    def starts(self) -> np.ndarray:
        """[year, season], as a fraction of that year."""
        return np.where(np.isnan(marked := self._marked), self.usual_starts, marked)

    @property
    def usual_starts(self) -> np.ndarray:
        """[season]: for the years in which no sampling marks its start."""
        known = (each[~np.isnan(each)] for each in self._marked.T)
        middles = [np.quantile(k, 0.5, method="lower") if len(k) else np.nan for k in known]
        return np.where(np.isnan(middles), np.arange(SEASONS) / SEASONS, middles)

    @property
    def often_parted(self) -> np.ndarray:
        """[season]: whether it is the first, or starts at a sampling in a fifth of such years."""
        sampled = ~np.isnan(self._marked[:, 1:])
        return np.append(True, sampled.sum(axis=0) >= max(sampled.any(axis=1).sum() / 5, 1))

    @property
    def _marked(self) -> np.ndarray:
        marks = [int(mark) if mark.isdigit() else np.nan for mark in "".join(self.years)]
        shifts = (np.reshape(marks, (-1, SEASONS)) - MOST_SHIFT) / CELLS
        return shifts + np.arange(SEASONS) / SEASONS

    @property
    def periods(self) -> int:
        return len(np.unique(self.places))

    @property
    def bounds(self) -> np.ndarray:
        """[effect, 2]: its first season and its last, counted from the start of `first`."""
        _, starts, counts = np.unique(self.places, return_index=True, return_counts=True)
        return np.column_stack([starts, starts + counts - 1])

    @property
    @cache  # noqa: B019  Every use of a model asks, and spans are few and small.
    def labels(self) -> tuple[str, ...]:
        def label(start: int, last: int) -> str:
            quarters = "-".join(dict.fromkeys(f"Q{n % SEASONS + 1}" for n in (start, last)))
            year = str(self.first + start // SEASONS)
            return year if last - start + 1 == SEASONS else f"{year} {quarters}"

        return tuple(label(*each) for each in self.bounds)

    def by_year(self) -> "Span":
        return self._replace(years=(WHOLE,) * len(self.years))

    def serves_for(self, other: "Span") -> bool:
        """Whether it is of the same kind, over the same years and at most two earlier ones."""
        alike = self.end == other.end and self.is_seasonal == other.is_seasonal
        return alike and 0 <= other.first - self.first <= 2


def season_span(times: np.ndarray, earliest: float) -> Span:
    """For captures at `times`, in decimal years, of fish that grew from the year `earliest`."""
    years = np.floor(times).astype(int)
    end = int(years.max()) + 1
    first = int(np.clip(np.nan_to_num(earliest, nan=end), years.min() - MOST_EARLIER, years.min()))
    if not in_several_seasons(times) or end - years.min() > MOST_SEASONAL_YEARS:
        return Span(first, (WHOLE,) * (end - first))
    fewest = STRAYS * np.unique(np.round(SEASONS * times), return_counts=True)[1].max()
    # A year that was missed keeps its seasons, which widen what is predicted for it.
    missed = set(range(years.min(), end)) - set(years)
    marks = (QUARTERS if y in missed else _marks(times - y, fewest) for y in range(first, end))
    return Span(first, tuple(marks))


def cohort_span(span: Span, times: pd.Series, ages: pd.Series) -> Span:
    """For the first years of life of the cohorts hatched in `span`. Unknown ages are NaN.

    The young keep seasons of their own. With one effect for all of them, a fit makes up the
    difference by a huge metabolism, and by lengths that swing up and down between samplings.
    """
    if not span.is_seasonal:
        return span
    cohort, years = _cohorts(times, ages), range(span.first, span.end)
    marks = [WHOLE[0] + _marks(ages[cohort == year].to_numpy(), FEWEST_YOUNG)[1:] for year in years]
    if set(marks) != {WHOLE}:  # In a year that was missed, the first season differs the most.
        marks = ["++--" if own == QUARTERS else m for own, m in zip(span.years, marks, strict=True)]
    return span._replace(years=tuple(marks))


def young_in_most_cohorts(times: pd.Series, ages: pd.Series) -> bool:
    """Whether their first year was measured. A few young in a net are only the largest of them."""
    young = (ages < 1).groupby(_cohorts(times, ages)).sum()
    return bool(2 * (young >= FEWEST_YOUNG).sum() > len(young))


def _cohorts(times: pd.Series, ages: pd.Series) -> pd.Series:
    return np.floor(times - ages + 1e-9)


def _marks(times: np.ndarray, fewest: float) -> str:
    """Of a year, from the `times` of captures since its start."""
    marks = list(WHOLE)
    for season in range(SEASONS):
        near = times[np.round(SEASONS * times) == season] - season / SEASONS
        if len(near) >= fewest:
            shift = np.clip(round(CELLS * np.median(near)), -MOST_SHIFT, MOST_SHIFT)
            marks[season] = str(shift + MOST_SHIFT)
    return "".join(marks)


def shows_seasons(times: pd.Series) -> bool:
    """Whether fish were caught far enough apart in the year to show its seasons of growth."""
    return times.notna().any() and in_several_seasons(times.dropna().to_numpy())


def in_several_seasons(times: np.ndarray) -> bool:
    """A yearly survey may run for some months, or have a few strays."""
    angles = np.exp(2j * np.pi * times)
    away = np.abs(np.angle(angles * np.conj(angles.mean()))) / (2 * np.pi)  # years
    return bool(np.quantile(away, 0.95) > ONE_SURVEY)


def in_three_seasons(times: np.ndarray) -> bool:
    """Whether no two stretches of the year, each `ONE_SURVEY` long, hold nearly every capture."""
    phases, counts = np.unique(np.round(times % 1, 2), return_counts=True)
    outside = (phases - phases[:, None]) % 1 > ONE_SURVEY  # [start, phase]
    return bool(((outside * counts) @ outside.T).min() > 0.05 * len(times))
