"""Simulation-based calibration (Talts et al. 2018): are the posteriors right?

python benchmarks/calibration.py CASE... [--replicates N] [--first NUMBER] [--draws N]

Each replicate draws every parameter, and the age classes' shares, from the prior that is then
fitted with default settings. If all is well, the truth's rank among the draws is uniform. The fish
are drawn here, not by `simulate`, so that a fault shared with the likelihood cannot hide.
"""

import argparse
import time
import warnings
from functools import cache, partial

import jax
import numpy as np
import pandas as pd
from measuring import RESULTS, keep
from scipy.special import softmax

import bioenergetics_jax as bj
from bioenergetics_jax.analysis.curves import solve_sizes
from bioenergetics_jax.batch.scoring import estimates, outcomes, score
from bioenergetics_jax.data import Surroundings, decimal_year
from bioenergetics_jax.fitting.sampling import Settings, sample_posterior
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.model.joint import log_densities, standard_normals
from bioenergetics_jax.observations.lengths.age_marginalisation import share_basis
from bioenergetics_jax.observations.lengths.length_model import SHARES
from bioenergetics_jax.support.diagnostics import mixing
from bioenergetics_jax.support.progress import Progress
from bioenergetics_jax.support.runtime import double_precision, jit

AGED, TAGGED, YEAR, TAG_LIMIT = 150, 100, 2001, 40.0
# Default `ca`, on aged fish of eight years: the dates of each year's samplings.
SURVEYS = {"yearly": ["08-15"], "twice": ["04-20", "10-20"], "thrice": ["04-20", "07-20", "10-20"]}
SURVEY_YEARS, SURVEY_AGES, SURVEY_FISH = 8, 4, 384
CASES = {
    "pikeminnow": {"max_age": 10},
    # `draw_study` draws independent fish, and food is scored on the metabolism that was fitted.
    "ca": {"max_age": 6, "T_mean": 10, "T_max": 19}
    | {"shared_variation": False, "metabolism": "fitted", "shrinkage": False},
}
MEDIAN_LENGTH = 60, 1000  # mm, of the oldest aged fish in a study that is kept
DATES = pd.DatetimeIndex([f"{YEAR + y}-{m:02d}-15" for y in (0, 1) for m in (5, 7, 9)])


def survey_design(case):
    dates = [f"{YEAR + year}-{day}" for year in range(SURVEY_YEARS) for day in SURVEYS[case]]
    fish = np.arange(SURVEY_FISH)
    date = pd.DatetimeIndex(dates)[fish // SURVEY_AGES % len(dates)]
    return pd.DataFrame({"date": date, "age": 1 + fish % SURVEY_AGES})


def read_survey(case, lengths):
    """With monthly temperatures whose years differ by about a degree."""
    months = pd.date_range(f"{YEAR - 6}-01-01", periods=12 * (SURVEY_YEARS + 7), freq="MS")
    warmth = np.random.default_rng(0).normal(0, 1, len(months) // 12).repeat(12)
    water = 11 - 7 * np.cos(2 * np.pi * (months.month - 1.3) / 12) + warmth
    temperature = pd.DataFrame({"date": months + pd.Timedelta(days=14), "temperature": water})
    ages = survey_design(case).assign(length=lengths)
    return bj.read(ages=ages, temperature=temperature, keep_outliers=True)


def draw_values(model, rng):
    p = model.fixed | {n: float(prior.quantile(rng.random())) for n, prior in model.priors.items()}
    return p | {name: rng.standard_normal(size) for name, size in standard_normals(model).items()}


def measure(p, mean, hatchling, rng):
    """[capture, fish]: lengths about the mean fish's."""
    travelled = np.abs(np.diff(mean, axis=0, prepend=hatchling))
    process_error = np.cumsum(rng.normal(0, p["sigma_g"] * np.sqrt(travelled)), axis=0)
    factor = rng.normal(1, p["cv"], mean.shape[1])
    return factor * mean + process_error + rng.normal(0, p["sigma_m"], mean.shape)


def draw_survey(case, model, rng):
    """Like `draw_study`. Each cohort lives through its own temperatures and random effects."""
    p, fish = draw_values(model, rng), survey_design(case)
    cohort = (fish["date"].dt.year - fish["age"]).to_numpy(float)
    age = np.asarray(decimal_year(pd.DatetimeIndex(fish["date"]))) - cohort - p["hatch"]
    mean = solve_sizes(model, [p], age, surroundings(case), cohort, refinement=4).length
    lengths = measure(p, mean, p["L0"], rng)[0]
    oldest = np.median(lengths[fish["age"] == SURVEY_AGES])
    if not (lengths.min() > 0 and MEDIAN_LENGTH[0] < oldest < MEDIAN_LENGTH[1]):
        return None
    data = read_survey(case, lengths)
    return (p, data) if len(data.fish) == SURVEY_FISH else None


@cache
def surroundings(case):
    return read_survey(case, 100.0).surroundings if case in SURVEYS else Surroundings()


@cache
def frozen(case):
    """The model, with the priors that scale with the data set from one study at its starts."""
    if case in SURVEYS:
        age = survey_design(case)["age"]
        pilot = (60 + 55 * age) * np.random.default_rng(0).normal(1, 0.1, len(age))
        return adapt(bj.load_model("ca"), read_survey(case, pilot))
    model = bj.load_model(case, set=CASES[case] | {"min_tag_length": TAG_LIMIT})
    pilot = bj.simulate(model, aged=AGED, tagged=TAGGED)
    return adapt(model, bj.read(ages=pilot.ages, tags=pilot.tags))


def draw_study(model, rng):
    """The true values, and a study of them; or None if the screen turns it away.

    The screen looks at the simulated data alone, which leaves each posterior as it is. A study
    cannot be made at all if too few fish pass the tagging limit; among those that the screen
    keeps, that is all but impossible.
    """
    oldest = model.options["max_age"]
    p, basis = draw_values(model, rng), share_basis(oldest)

    season = np.asarray(decimal_year(DATES)) - YEAR
    ages = season[:, None] + np.arange(oldest + 1) - p["hatch"]  # [date, class]
    wanted = np.append(np.maximum(ages, 0), 0)
    lengths = solve_sizes(model, [p], wanted, Surroundings(), refinement=4).length[0]
    means, hatchling = lengths[:-1].reshape(ages.shape), lengths[-1]

    if not np.isfinite(lengths).all():
        return None
    # Every replicate has the same dates and known ages, so that all share one compilation.
    age, date = 1 + np.arange(AGED) % oldest, np.arange(AGED) // oldest % 3
    aged = measure(p, means[None, date, age], hatchling, rng)[0]
    if aged.min() <= 0 or not MEDIAN_LENGTH[0] < np.median(aged[age == oldest]) < MEDIAN_LENGTH[1]:
        return None

    first = np.arange(TAGGED) % 3
    second = first + 1 + np.arange(TAGGED) // 3 % 3
    log_shares = np.where(ages[first] >= 0, basis @ p[SHARES], -np.inf)
    running = softmax(log_shares, axis=1).cumsum(axis=1)
    tagged = np.zeros((2, TAGGED))
    for _ in range(100_000):
        if not (small := tagged[0] < TAG_LIMIT).any():
            break
        classes = (rng.random((small.sum(), 1)) > running[small, :-1]).sum(axis=1)
        mean = means[np.stack([first, second])[:, small], classes]
        tagged[:, small] = measure(p, mean, hatchling, rng)
    if small.any() or tagged.min() <= 0:
        return None
    data = bj.read(
        ages=pd.DataFrame({"age": age, "date": DATES[date], "length": aged}),
        tags=pd.DataFrame(
            {"date1": DATES[first], "length1": tagged[0]}
            | {"date2": DATES[second], "length2": tagged[1]}
        ),
        keep_outliers=True,
    )
    return (p, data) if len(data.fish) == AGED + 2 * TAGGED else None


def log_likelihood(values, joint):
    return log_densities(joint, values)["length"]


def replicate(case, number, draws=None):
    model, rng, screened = frozen(case), np.random.default_rng([number, len(case)]), 0
    draw = partial(draw_survey, case) if case in SURVEYS else draw_study
    while not (drawn := draw(model, rng)):
        screened += 1
    (p, data), start, around = drawn, time.process_time(), surroundings(case)
    age = SURVEY_AGES if case in SURVEYS else model.options["max_age"]
    posterior = sample_posterior(
        model, data, Settings(draws=draws, seed=number), Progress(False), reported=False
    )
    density, draws = posterior.density, posterior.draws
    truth = {name: value for name, value in p.items() if np.ndim(value) == 0}
    truth |= {name: value[0] for name, value in outcomes(model, [truth], [age], around).items()}
    estimated = estimates(posterior, [age], around, rng)

    # The likelihood's rank shows faults that no single parameter's does (Modrak et al. 2023).
    vectors = draws.vectors.reshape(-1, density.size)
    values = density.values(vectors[:: len(vectors) // 200])
    rows = [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]
    with double_precision():
        compiled, joint = jit(log_likelihood), density.reusable().joint
        found = [compiled(jax.tree.map(np.float64, p | row), joint) for row in [{}, *rows]]
    truth["log_likelihood"], estimated["log_likelihood"] = float(found[0]), np.array(found[1:])
    for site in values.keys() & {"season_effects", "cohort_effects"}:
        middle = len(p[site]) // 2
        truth[site], estimated[site] = p[site][middle], values[site][:, middle]
    return {
        "screened": screened,
        "converged": not posterior.problems,
        "problems": posterior.problems,
        "divergent": draws.stats["diverging"].mean(),
        **draws.details,
        "draws": len(vectors),
        "ess": mixing(draws.vectors, tails=False)["ess_bulk"].min(),
        "gradients": draws.gradients,
        "cpu_seconds": round(time.process_time() - start, 1),
        "scores": score(estimated, truth),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="+", choices=[*CASES, *SURVEYS])
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the first replicate's number")
    parser.add_argument("--draws", type=int, help="a chain; by default, until it converges")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    path = RESULTS / "calibration.jsonl"
    done = (
        pd.read_json(path, lines=True)[["case", "number"]].values.tolist() if path.exists() else []
    )
    for number in range(arguments.first, arguments.first + arguments.replicates):
        for case in arguments.cases:
            if [case, number] not in done:
                keep(
                    "calibration",
                    case=case,
                    number=number,
                    **replicate(case, number, arguments.draws),
                )
