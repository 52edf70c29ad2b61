"""The papers' MCMC at its best: the baseline for our effective samples per second.

Taylor & Walters (2010) do not name their sampler, so random-walk Metropolis is our reading. It is
compiled, takes weekly Euler steps, gives each tagged fish its likeliest age, and has a tuned full
proposal covariance. Compilation, tuning and burn-in are not charged. It shares no code with the
package.

    python benchmarks/papers_mcmc.py STUDY    # a folder with ages.csv and tags.csv
"""

import argparse
import json
import math
import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import arviz as az
import numba
import numpy as np
import pandas as pd

# Appendix B, with the rows of Qc and Qm exchanged.
NAMES = ("H", "m", "d", "n", "Qc", "Qm")
START = np.array([1.41, 0.665, 0.63, 0.77, 8.19, 2.82])
LOWER = np.array([0.61, 0.305, 0.5, 0.5, 1.0, 1.0])
UPPER = np.array([6.087, 3.048, 1.0, 1.0, 14.0, 7.2])
THETA, FS, A, B, G, TM = 0.2, 0.1, 1e-5, 3.0, 0.25, 24.0
T_MAX, T_MEAN, T_WINTER, T_OFFSET = 18.5, 4.8, 3.2, 0.67
L0, HATCH, MATURITY_AGE, SPAWN_LOSS = 10.0, 0.5, 4, 0.15  # spawning falls on the birthday
CV, SIGMA_M = 0.1, 8.0

WEEKS = 52
CLASSES = 26
LANES = 32  # the classes, padded to whole SIMD registers
SMALL = 0.03  # below this, series to the fourth power are good to 1e-8

compiled = numba.njit(fastmath=True, nogil=True, error_model="numpy")


class Study(NamedTuple):
    """All that depends on the data alone.

    Mean lengths go in a table with a row for each day of the year on which fish were caught and a
    column for each age class, so that the candidate ages of a fish lie side by side in memory.
    """

    years: int  # of growth to solve
    warmth: np.ndarray  # (T - 10) / 10 in each week from the birthday
    appetite: np.ndarray  # the fall of feeding at high temperature, likewise
    row_week: np.ndarray  # the week that each row's day falls in, from the birthday
    row_fraction: np.ndarray  # and how far through that week
    aged_cell: np.ndarray  # aged fish, pooled by cell of the table
    aged_count: np.ndarray
    aged_mean: np.ndarray
    aged_scatter: np.ndarray  # sum of squares about the mean
    tag_cells: np.ndarray  # (fish, 2): the cells of age class 0 at the two captures
    tag_lengths: np.ndarray  # (fish, 2)
    tag_youngest: np.ndarray  # 1 if class 0 had not hatched at tagging, else 0


def read_study(folder: Path) -> Study:
    ages = pd.read_csv(folder / "ages.csv", parse_dates=["date"])
    tags = pd.read_csv(folder / "tags.csv", parse_dates=["date1", "date2"])
    dates = pd.concat([ages["date"], tags["date1"], tags["date2"]]).dt
    season = ((dates.day_of_year - 0.5) / (365 + dates.is_leap_year)).to_numpy()
    days, row = np.unique(season, return_inverse=True)
    aged_row, row1, row2 = np.split(row, [len(ages), len(ages) + len(tags)])
    at_large = (tags["date2"].dt.year - tags["date1"].dt.year).to_numpy()
    years = int(max(CLASSES + at_large.max(), ages["age"].max() + 1))
    width = years + LANES - CLASSES

    T = T_MEAN + (T_MAX - T_MEAN) * np.sin(
        2 * np.pi * (HATCH + (np.arange(WEEKS) + 0.5) / WEEKS + T_OFFSET)
    )
    T = np.maximum(T, T_WINTER)
    week, fraction = np.divmod((days - HATCH) * WEEKS, 1)
    pooled = ages["length"].astype(float).groupby(aged_row * width + ages["age"].to_numpy(int))
    return Study(
        years=years,
        warmth=(T - 10) / 10,
        appetite=1 / (1 + np.exp(G * (T - TM))),
        row_week=week.astype(np.int64),
        row_fraction=fraction,
        aged_cell=np.array(pooled.size().index, np.uint64),
        aged_count=np.array(pooled.size(), float),
        aged_mean=np.array(pooled.mean()),
        aged_scatter=np.array(pooled.var(ddof=0) * pooled.size()),
        tag_cells=np.column_stack([row1 * width, row2 * width + at_large]).astype(np.uint64),
        tag_lengths=np.ascontiguousarray(tags[["length1", "length2"]], np.float32),
        tag_youngest=(days[row1] < HATCH).astype(np.int32),
    )


@compiled
def workspace(study):
    """Weekly rates, lengths by week and year (year 0 is before hatching), and the table."""
    width = study.years + LANES - CLASSES
    weekly = np.full((WEEKS + 1, width + 1), L0, np.float32)
    return np.empty((2, WEEKS)), weekly, np.empty((len(study.row_week), width), np.float32)


@compiled
def _pow1p(x, p):
    """(1 + x)^p."""
    if abs(x) >= SMALL:
        return (1 + x) ** p
    c2 = p * (p - 1) / 2
    c3 = c2 * (p - 2) / 3
    c4 = c3 * (p - 3) / 4
    return 1 + p * x + x * x * (c2 + c3 * x + c4 * x * x)


@compiled
def grow(x, study, rates, weekly):
    """Fill `weekly` with mean lengths, by Euler steps of the intake rule."""
    H, m, d, n, log_Qc, log_Qm = x[0], x[1], x[2], x[3], math.log(x[4]), math.log(x[5])
    for week in range(WEEKS):
        rates[0, week] = H * math.exp(log_Qc * study.warmth[week]) * study.appetite[week] / WEEKS
        rates[1, week] = m * math.exp(log_Qm * study.warmth[week]) / WEEKS
    W = S = A * L0**B  # S is Ws / fs
    length = L0
    for year in range(study.years):
        if year >= MATURITY_AGE:
            W *= 1 - SPAWN_LOSS
        # Within a year the powers are carried along by series, which is far cheaper than pow.
        S_d, W_n, upkeep = S**d, W**n, m / H * W ** (n - d)
        thinness = math.exp(min(THETA * FS * (S - W), 500.0))
        for week in range(WEEKS):
            intake = rates[0, week] * S_d
            dW = max(intake - rates[1, week] * W_n, -0.99 * W)  # Euler can overshoot zero
            dS = 2 * max(0.0, 1 - upkeep) * intake / (1 + thinness)
            gain_W, gain_S = dW / W, dS / S
            W, S = W + dW, S + dS
            W_n *= _pow1p(gain_W, n)
            upkeep *= _pow1p(gain_W, n - d)
            S_d *= _pow1p(gain_S, d)
            length *= _pow1p(gain_S, 1 / B)
            change = THETA * FS * (dS - dW)
            if abs(change) < SMALL:
                thinness *= 1 + change + change**2 * (1 / 2 + change / 6 + change**2 / 24)
            else:
                thinness = math.exp(min(THETA * FS * (S - W), 500.0))
            weekly[week + 1, year + 1] = min(length, 1e6)  # squares must fit in float32
        weekly[0, year + 1] = weekly[WEEKS, year]


@compiled
def log_likelihood(x, study, work):
    rates, weekly, table = work
    grow(x, study, rates, weekly)
    for row in range(len(table)):
        week, fraction = study.row_week[row], np.float32(study.row_fraction[row])
        hatched = 1 if week >= 0 else 0
        before, after = weekly[week % WEEKS, hatched:], weekly[week % WEEKS + 1, hatched:]
        for age in range(table.shape[1]):
            table[row, age] = before[age] + fraction * (after[age] - before[age])
    cells = table.reshape(-1)
    return _aged_term(study, cells) + _tagged_term(study, cells)


@compiled
def _aged_term(study, cells):
    total = 0.0
    for i in range(len(study.aged_cell)):
        mu, count = np.float64(cells[study.aged_cell[i]]), study.aged_count[i]
        variance = SIGMA_M**2 + (CV * mu) ** 2
        squares = study.aged_scatter[i] + count * (study.aged_mean[i] - mu) ** 2
        total += squares / variance + count * math.log(variance)
    return -total / 2


@compiled
def _tagged_term(study, cells):
    """Walters & Essington's equation 21 at the best age, with R of equation 20 put in."""
    shrinkage = np.float32((SIGMA_M / CV) ** 2)
    total = 0.0
    for i in range(len(study.tag_cells)):
        first, second = study.tag_cells[i, 0], study.tag_cells[i, 1]
        L1, L2, youngest = study.tag_lengths[i, 0], study.tag_lengths[i, 1], study.tag_youngest[i]
        # Floats of one sign sort as their bits do, and LLVM vectorises a minimum of integers.
        best = np.int32(2**31 - 1)
        for age in range(LANES):
            mu1, mu2 = cells[first + np.uint64(age)], cells[second + np.uint64(age)]
            r1, r2, cross = L1 - mu1, L2 - mu2, L1 * mu2 - L2 * mu1
            misfit = (shrinkage * (r1 * r1 + r2 * r2) + cross * cross) / (
                shrinkage + mu1 * mu1 + mu2 * mu2
            )
            bits = np.float32(misfit).view(np.int32)
            best = min(best, bits if youngest <= age < CLASSES else np.int32(2**31 - 1))
        total += np.int32(best).view(np.float32)
    return -total / (2 * SIGMA_M**2)


@compiled
def metropolis(study, start, cholesky, logged, steps, rng):
    """One chain, shape (steps, 6). Parameters marked in `logged` take their steps in logs."""
    work, draws = workspace(study), np.empty((steps, len(start)))
    x, proposal, noise = start.copy(), start.copy(), start.copy()
    current = log_likelihood(x, study, work)
    for step in range(steps):
        inside, log_jacobian = True, 0.0
        for i in range(len(x)):
            noise[i] = rng.standard_normal()
            jump = 0.0
            for k in range(i + 1):
                jump += cholesky[i, k] * noise[k]
            proposal[i] = x[i] * math.exp(jump) if logged[i] else x[i] + jump
            log_jacobian += jump if logged[i] else 0.0
            inside &= LOWER[i] <= proposal[i] <= UPPER[i]
        if inside:
            proposed = log_likelihood(proposal, study, work)
            if proposed - current + log_jacobian > -rng.standard_exponential():
                x, proposal, current = proposal, x, proposed
        for i in range(len(x)):
            draws[step, i] = x[i]
    return draws


def sample(study, starts, covariance, logged, steps, rng) -> np.ndarray:
    """A chain from each start, on all cores; shape (chains, steps, 6)."""
    cholesky = np.linalg.cholesky(covariance)

    def chain(start, stream):
        return metropolis(study, start.copy(), cholesky, logged, steps, stream)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return np.stack(list(pool.map(chain, starts, rng.spawn(len(starts)))))


def tune(study, logged, chains, rng) -> tuple[np.ndarray, np.ndarray, float]:
    """Burnt-in starts, the posterior's covariance, and the best multiple of it to propose with."""
    starts, visited = np.tile(START, (chains, 1)), []
    covariance, scale = np.diag((1e-3 * np.where(logged, 1.0, START)) ** 2), 0.3

    def pilot(scale, steps):
        nonlocal starts
        draws = sample(study, starts, scale * covariance, logged, steps, rng)
        starts = draws[:, -1]
        visited.append(np.where(logged, np.log(draws), draws).reshape(-1, len(NAMES)))
        return visited[-1].reshape(draws.shape)

    def later_covariance():
        return np.cov(np.concatenate(visited[len(visited) // 2 :]).T) + 1e-12 * np.eye(len(NAMES))

    for steps in [1_000] * 20 + [5_000] * 8:
        scale *= np.clip(acceptance(pilot(scale, steps)) / 0.15, 0.3, 2)
        covariance = later_covariance()

    # The usual 23% acceptance need not be best on a thin curved sheet. A short pilot's ESS is too
    # noisy to judge by, so we take the slowest parameter's travel in 100 steps, per second.
    def speed(scale):
        began = time.process_time()
        walk = pilot(scale, 25_000)
        travel = np.mean((walk[:, 100:] - walk[:, :-100]) ** 2, axis=(0, 1)) / np.diag(covariance)
        return travel.min() / (time.process_time() - began)

    scale = max(scale * 2.0 ** np.arange(-1, 5), key=speed)
    return starts, later_covariance(), float(scale)


def acceptance(draws: np.ndarray) -> float:
    return float(np.diff(draws, axis=1).any(axis=-1).mean())


def run(
    study: Path, steps: int = 500_000, chains: int = 4, seed: int = 0, *, logs: bool = False
) -> dict:
    """Tune, then time `chains` chains of `steps` steps on the study in that folder.

    With `logs`, H, m, Qc and Qm take their steps in logs, under the same uniform priors.
    """
    data, rng = read_study(Path(study)), np.random.default_rng(seed)
    logged = np.array([logs and name not in ("d", "n") for name in NAMES])
    began = time.perf_counter()
    metropolis(data, START.copy(), np.eye(len(NAMES)), logged, 1, rng)
    ready = time.perf_counter()
    starts, covariance, scale = tune(data, logged, chains, rng)
    tuned, cpu_began = time.perf_counter(), time.process_time()
    draws = sample(data, starts, scale * covariance, logged, steps, rng)
    seconds, cpu_seconds = time.perf_counter() - tuned, time.process_time() - cpu_began

    # A bare (chain, draw) array is the input that ArviZ 0.23 and 1.x both take.
    columns = dict(zip(NAMES, np.moveaxis(draws, -1, 0), strict=True))
    ess = {name: np.asarray(az.ess(x, method="bulk")).item() for name, x in columns.items()}
    return {
        "seconds": seconds,
        "min_ess": min(ess.values()),
        "max_rhat": max(np.asarray(az.rhat(x)).item() for x in columns.values()),
        "ess_per_second": min(ess.values()) / seconds,
        "acceptance": acceptance(draws),
        "means": {name: float(x.mean()) for name, x in columns.items()},
        "ess": ess,
        "proposal_scale": scale,
        "cpu_seconds": cpu_seconds,  # well under seconds × cores means the machine was busy
        "compile_seconds": ready - began,
        "tuning_seconds": tuned - ready,
        "steps": steps,
        "chains": chains,
        "cores": os.cpu_count(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", type=Path, help="a folder with ages.csv and tags.csv")
    parser.add_argument("--steps", type=int, default=500_000, help="steps in each chain")
    parser.add_argument("--chains", type=int, default=4)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--logs", action="store_true", help="step in logs, which mixes worse")
    print(json.dumps(run(**vars(parser.parse_args())), indent=2))


if __name__ == "__main__":
    main()
