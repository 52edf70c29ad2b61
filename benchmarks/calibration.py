"""Simulation-based calibration (Talts et al. 2018): are the posteriors right?

python benchmarks/calibration.py MODEL... [--replicates N] [--first NUMBER]

Each replicate draws every parameter, and the age classes' shares, from the prior that is then
fitted with default settings. If all is well, the truth's rank among the draws is uniform. The fish
are drawn here, not by `simulate`, so that a fault shared with the likelihood cannot hide.
"""

import argparse
import time
import warnings
from functools import cache

import numpy as np
import pandas as pd
from measuring import RESULTS, keep
from scipy.special import softmax

import bioenergetics_jax as bj
from bioenergetics_jax.analysis.curves import solve_sizes
from bioenergetics_jax.batch.scoring import estimates, outcomes, score
from bioenergetics_jax.data import Surroundings, decimal_year
from bioenergetics_jax.fitting.sampling import Settings, sample_posterior
from bioenergetics_jax.inference.draws import quality
from bioenergetics_jax.inference.target import LIKELIHOOD, Target
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.observations.lengths.age_marginalisation import share_basis
from bioenergetics_jax.support.progress import Progress
from bioenergetics_jax.support.runtime import double_precision

AGED, TAGGED, YEAR, TAG_LIMIT = 150, 100, 2001, 40.0
CASES = {
    "pikeminnow": {"max_age": 10},
    # `draw_study` draws independent fish, and food is scored on the metabolism that was fitted.
    "ca": {"max_age": 6, "T_mean": 10, "T_max": 19}
    | {"shared_variation": False, "metabolism": "fitted"},
}
MEDIAN_LENGTH = 60, 1000  # mm, of the oldest aged fish in a study that is kept
DATES = pd.DatetimeIndex([f"{YEAR + y}-{m:02d}-15" for y in (0, 1) for m in (5, 7, 9)])


@cache
def frozen(case):
    """The model, with the priors that scale with the data set from one study at its starts."""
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
    p = model.fixed | {n: float(prior.quantile(rng.random())) for n, prior in model.priors.items()}
    basis = share_basis(oldest)
    coefficients = rng.standard_normal(basis.shape[1])

    season = np.asarray(decimal_year(DATES)) - YEAR
    ages = season[:, None] + np.arange(oldest + 1) - p["hatch"]  # [date, class]
    wanted = np.append(np.maximum(ages, 0), 0)
    lengths = solve_sizes(model, [p], wanted, Surroundings(), refinement=4).length[0]
    means, hatchling = lengths[:-1].reshape(ages.shape), lengths[-1]

    def measure(mean):  # [capture, fish]
        travelled = np.abs(np.diff(mean, axis=0, prepend=hatchling))
        process_error = np.cumsum(rng.normal(0, p["sigma_g"] * np.sqrt(travelled)), axis=0)
        factor = rng.normal(1, p["cv"], mean.shape[1])
        return factor * mean + process_error + rng.normal(0, p["sigma_m"], mean.shape)

    if not np.isfinite(lengths).all():
        return None
    # Every replicate has the same dates and known ages, so that all share one compilation.
    age, date = 1 + np.arange(AGED) % oldest, np.arange(AGED) // oldest % 3
    aged = measure(means[None, date, age])[0]
    if aged.min() <= 0 or not MEDIAN_LENGTH[0] < np.median(aged[age == oldest]) < MEDIAN_LENGTH[1]:
        return None

    first = np.arange(TAGGED) % 3
    second = first + 1 + np.arange(TAGGED) // 3 % 3
    log_shares = np.where(ages[first] >= 0, basis @ coefficients, -np.inf)
    running = softmax(log_shares, axis=1).cumsum(axis=1)
    tagged = np.zeros((2, TAGGED))
    for _ in range(100_000):
        if not (small := tagged[0] < TAG_LIMIT).any():
            break
        classes = (rng.random((small.sum(), 1)) > running[small, :-1]).sum(axis=1)
        tagged[:, small] = measure(means[np.stack([first, second])[:, small], classes])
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
    return (p, coefficients, data) if len(data.fish) == AGED + 2 * TAGGED else None


def replicate(case, number):
    model, rng, screened = frozen(case), np.random.default_rng([number, len(case)]), 0
    while not (drawn := draw_study(model, rng)):
        screened += 1
    p, coefficients, data = drawn
    start, age = time.process_time(), model.options["max_age"]
    settings = Settings(seed=number)
    posterior = sample_posterior(model, data, settings, Progress(False))
    density, draws = posterior.density, posterior.draws
    truth = p | {
        name: value[0] for name, value in outcomes(model, [p], [age], Surroundings()).items()
    }
    estimated = estimates(posterior, [age], Surroundings(), rng)

    # The likelihood's rank shows faults that no single parameter's does (Modrak et al. 2023).
    true_vector = density.to_vector(np.append([p[name] for name in density.names], coefficients))
    vectors = draws.vectors.reshape(-1, density.size)
    with double_precision():
        likelihood = Target(density, LIKELIHOOD)
        truth["log_likelihood"] = likelihood(true_vector)[0]
        few = vectors[:: len(vectors) // 400]
        estimated["log_likelihood"] = np.array([likelihood(vector)[0] for vector in few])
    return {
        "screened": screened,
        "converged": not posterior.problems,
        **quality(draws.vectors, draws.stats["diverging"])._asdict(),
        "draws": len(vectors),
        "gradients": draws.gradients,
        "cpu_seconds": round(time.process_time() - start, 1),
        "scores": score(estimated, truth),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="+", choices=list(CASES))
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the first replicate's number")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    path = RESULTS / "calibration.jsonl"
    done = (
        pd.read_json(path, lines=True)[["case", "number"]].values.tolist() if path.exists() else []
    )
    for number in range(arguments.first, arguments.first + arguments.replicates):
        for case in arguments.cases:
            if [case, number] not in done:
                keep("calibration", case=case, number=number, **replicate(case, number))
