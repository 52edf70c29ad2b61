"""Forecasts of weight at age with the last years left out, beside the mean of the five before.

    python benchmarks/weight_forecasts.py SHARED [STOCK...]

The fit sees neither the fish nor the temperatures of those years. Each age in each year with ten
weights or more is one case. An interval is judged with the sample mean's own error added.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import keep
from panel import PERCH, TROUT, perch, trout
from scipy.stats import norm

import bioenergetics_jax as bj

LEFT_OUT, FEWEST = 3, 10
# The last year with many weights and temperatures, the months of the survey, and the stock.
STOCKS = {
    "forsmark": (2020, [10], PERCH, perch, "survey", "Forsmark"),
    "biotest": (2020, [9, 10], PERCH, perch, "survey", "Biotest"),
    "obear": (2015, [9, 10], TROUT, trout, "obear"),
    "jimmy": (2015, [9, 10], TROUT, trout, "jimmy"),
}


def forecast(shared, stock):
    last, months, settings, tables, *more = STOCKS[stock]
    given = tables(shared, *more)
    data = bj.read(**given)
    fish = data.fish.assign(
        year=np.floor(data.fish["time"]), month=1 + data.fish["time"] % 1 // (1 / 12)
    )
    fish = fish.assign(age=(fish["year"] - fish["cohort"]).fillna(fish["age"]))
    fish = fish[fish["month"].isin(months)].dropna(subset=["weight", "age"])
    seen = (
        fish.groupby(["year", "age"])["weight"]
        .agg(["mean", "sem", "size"])
        .query(f"size >= {FEWEST}")
    )

    def early(table):
        dates = table.filter(regex="(?i)date")
        years = (
            pd.to_datetime(dates.iloc[:, 0]).dt.year.fillna(table.get("year", 0))
            if dates.shape[1]
            else table["year"]
        )
        return table[years.astype(float) <= last - LEFT_OUT]

    fit = bj.fit(
        "ca",
        bj.read(**{kind: early(t) for kind, t in given.items()}),
        set=settings,
        progress=False,
    )
    day = (
        pd.Timestamp(2001, 1, 1)
        + pd.Timedelta(days=365 * (fish["time"][fish["year"] > last - LEFT_OUT] % 1).median())
    ).strftime("%m-%d")
    found = fit.weight_at_age(range(last - LEFT_OUT + 1, last + 1), on=day).join(
        seen, on=["year", "age"], how="inner"
    )
    before = seen.loc[last - LEFT_OUT - 4 : last - LEFT_OUT, "mean"].groupby("age").mean()
    found = found.assign(usual=found["age"].map(before)).dropna()
    errors = {name: np.log(found[name] / found["mean"]) for name in ("weight", "usual")}
    sd = np.log(found["weight_upper"] / found["weight_lower"]) / 2 / norm.ppf(0.95)
    inside = errors["weight"].abs() < norm.ppf(0.95) * np.hypot(sd, found["sem"] / found["mean"])
    keep(
        "weight_forecasts",
        stock=stock,
        converged=fit.converged,
        years=f"{last - LEFT_OUT + 1}-{last}",
        cases=len(found),
        covered=int(inside.sum()),
        **{f"{name}_rmse": round(100 * np.sqrt(np.mean(e**2)), 1) for name, e in errors.items()},
        **{f"{name}_bias": round(100 * e.mean(), 1) for name, e in errors.items()},
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("shared", type=Path)
    parser.add_argument("stocks", nargs="*", default=list(STOCKS), metavar="STOCK")
    arguments = parser.parse_args()
    for stock in arguments.stocks:
        forecast(arguments.shared, stock)
