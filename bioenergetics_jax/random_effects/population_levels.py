"""Each water's own level of some parameters, partially pooled.

The logarithm of a water's value is that of the common one, plus a regression on the water's
standardised covariates, plus a normal deviation. The first two parameters' deviations are
correlated. A covariate that a water lacks is marginalised, as a normal given its others.
"""

from collections.abc import Collection, Iterator
from functools import partial
from typing import Any

import equinox as eqx
import numpy as np
import pandas as pd

from bioenergetics_jax.components.component import Component
from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.populations import POPULATION, PopulationOptions, populations_of
from bioenergetics_jax.components.priors import Prior, lognormal
from bioenergetics_jax.components.random_effect import RandomEffect
from bioenergetics_jax.components.specification import Model, Setting, as_label, indexed, split_name
from bioenergetics_jax.support.arrays import Numbers, Parameters, backend
from bioenergetics_jax.support.errors import InputError

NORMALS, FACTORS = "population_normals", "population_factor"
SPREAD, CORRELATION, SLOPE = "population_sd", "population_correlation", "slope"
PRIORS = {
    SPREAD: Setting(prior=lognormal(0.15, 0.7)),
    CORRELATION: Setting(0.0, Prior("normal", (0.0, 0.7, -0.99, 0.99))),
    SLOPE: Setting(0.0, Prior("normal", (0.0, 0.2))),
}


def covariate_table(model: Model) -> pd.DataFrame:
    """[fitted water, covariate], with NaN where one is lacking."""
    options = PopulationOptions.of(model)
    rows = list((options.population_table or {}).values())
    return pd.DataFrame(rows, populations_of(model), list(options.population_covariates), float)


def slope_name(parameter: str, covariate: str) -> str:
    return indexed(SLOPE, parameter, as_label(covariate))


def level_parameters(model: Model) -> list[str]:
    options = PopulationOptions.of(model)
    names, covariates = options.by_population, options.population_covariates
    slopes = [slope_name(name, covariate) for name in names for covariate in covariates]
    return [*(indexed(SPREAD, name) for name in names), *[CORRELATION] * (len(names) > 1), *slopes]


class Levels(eqx.Module):
    names: tuple[str, ...] = eqx.field(static=True)
    covariates: tuple[str, ...] = eqx.field(static=True)
    expected: Numbers  # [water, covariate], in standard deviations
    unknown: Numbers  # [water, covariate, covariate]: their covariance; 0 for those that it has
    of_cohort: Numbers | None = None  # [cohort]: its water

    @classmethod
    def of(
        cls, model: Model, table: pd.DataFrame | None = None, of_cohort: Numbers | None = None
    ) -> "Levels":
        """For the fitted waters, or for those of `table`, which is like `covariate_table`."""
        fitted = covariate_table(model)
        table = fitted if table is None else table.reindex(columns=fitted.columns)
        usual, asked = ((each - fitted.mean()) / fitted.std() for each in (fitted, table))
        filled = usual.fillna(0).to_numpy(float)
        filled = filled / np.linalg.norm(filled, axis=0)
        correlation, known = filled.T @ filled, asked.notna().to_numpy(bool)
        # The regression of the covariates that a water lacks on those that it has.
        weights = correlation @ np.linalg.pinv(
            correlation * known[:, None] * known[..., None], 1e-9
        )
        expected = np.where(
            known, asked, (weights @ asked.fillna(0).to_numpy(float)[..., None])[..., 0]
        )
        unknown = (correlation - weights @ correlation) * ~known[:, None] * ~known[..., None]
        names = PopulationOptions.of(model).by_population
        return cls(names, tuple(fitted.columns), expected, unknown, of_cohort)

    def distribution(self, p: Parameters) -> tuple[list[Any], dict[tuple[int, int], Any]]:
        """Of the logarithms of `factors`: their means, and their covariance's Cholesky factor."""
        xp = backend(self.expected, *p.values())
        sds = [xp.asarray(p[indexed(SPREAD, name)])[..., None] for name in self.names]
        slopes = [
            [xp.asarray(p[slope_name(name, each)])[..., None] for each in self.covariates]
            for name in self.names
        ]

        def covariance(i: int, j: int) -> Any:
            own = 1.0 if i == j else xp.asarray(p[CORRELATION])[..., None] if i == 1 else 0.0
            pairs = np.ndindex(self.unknown.shape[1:])
            lacking = sum(slopes[i][a] * slopes[j][b] * self.unknown[:, a, b] for a, b in pairs)
            return own * sds[i] * sds[j] + lacking

        # Written out, since each entry is an array over draws and waters.
        root: dict[tuple[int, int], Any] = {}
        for i, j in zip(*map(np.ndarray.tolist, np.tril_indices(len(self.names))), strict=True):
            left = covariance(i, j) - sum(root[i, k] * root[j, k] for k in range(j))
            root[i, j] = xp.sqrt(left) if i == j else left / root[j, j]
        return [sum(b * self.expected[:, a] for a, b in enumerate(own)) for own in slopes], root

    def factors(self, p: Parameters) -> list[Any]:
        """[..., water] for each of `names`, over its common value. `p` may hold arrays of draws."""
        (means, root), xp = self.distribution(p), backend(self.expected, *p.values())
        return [
            xp.exp(mean + sum(root[i, k] * p[NORMALS][..., k] for k in range(i + 1)))
            for i, mean in enumerate(means)
        ]

    def standardised(self, p: Parameters, logs: list[Any]) -> tuple[Any, Any]:
        """The normals that give these logarithms of `factors`, and the log Jacobian."""
        (means, root), xp, normals = self.distribution(p), backend(*logs), list[Any]()
        for i, log in enumerate(logs):
            earlier = sum(root[i, k] * normals[k] for k in range(i))
            normals.append((log - means[i] - earlier) / root[i, i])
        sds = (root[i, i] + 0 * log for i, log in enumerate(logs))
        return xp.stack(normals, axis=-1), -sum(xp.log(sd).sum() for sd in sds)


def own_values(levels: Levels | None, p: Parameters, cohort: Any = ...) -> dict[str, Any]:
    """`p`, with the parameters that differ between waters as arrays like `cohort`."""
    if levels is None:
        return dict(p)
    xp = backend(levels.expected, cohort, *p.values())
    water, factors = xp.asarray(levels.of_cohort)[cohort], map(xp.asarray, levels.factors(p))
    return {**p, **{n: p[n] * f[water] for n, f in zip(levels.names, factors, strict=True)}}


def _factors(model: Model, normals: Numbers, *values: Numbers) -> Numbers:
    p = {n: value[..., 0, 0] for n, value in zip(level_parameters(model), values, strict=True)}
    factors = Levels.of(model).factors(p | {NORMALS: normals})
    return backend(*factors).stack(factors, axis=-1)


def _effects(model: Model) -> Iterator[RandomEffect]:
    if labels := populations_of(model):
        names, parameters = PopulationOptions.of(model).by_population, level_parameters(model)
        yield RandomEffect(
            name=FACTORS,
            site=NORMALS,
            coords={POPULATION: labels, "parameter": names},
            spread=tuple(parameters[: len(names)]),
            given=tuple(parameters[len(names) :]),
            transform=partial(_factors, model),
        )


def _configure(model: Model, given: Collection[str]) -> Model:
    options = PopulationOptions.of(model)
    if options.population:
        return model
    for name in given:
        if split_name(name)[0] in PRIORS or (
            model.options.get(name) and name in options.declared()
        ):
            raise InputError(f"{name} has no use without the waters. Add --set population=HEADER.")
    return without_levels(model)


def without_levels(model: Model) -> Model:
    kept = {n: s for n, s in model.parameters.items() if split_name(n)[0] not in PRIORS}
    return model.with_parameters(kept).updated(dict.fromkeys(PopulationOptions.declared()))


POPULATIONS = Component(
    parameters={
        SPREAD: Parameter(
            "sd of its logarithm between waters", positive=True, interacts=False, indexed=True
        ),
        CORRELATION: Parameter(
            "between waters, of their first two parameters", None, -0.999, 0.999
        ),
        SLOPE: Parameter(
            "change in its logarithm for one sd of a water's covariate",
            interacts=False,
            indexed=True,
        ),
    },
    options=PopulationOptions,
    configure=_configure,
    random_effects=_effects,
)
