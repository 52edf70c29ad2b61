"""Every use of ArviZ, whose releases 0.23 and 1.x differ widely."""

import warnings
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from bioenergetics_jax.support.diagnostics import mixing


@cache
def arviz() -> Any:
    """Imported on first use, as it takes seconds."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.x daily.
        import arviz

    return arviz


def is_legacy() -> bool:
    return arviz().__version__.startswith("0.")


def to_idata(groups: Mapping[str, xr.Dataset]) -> Any:
    """An `InferenceData` under ArviZ 0.23, and an `xarray.DataTree` under 1.x."""
    if not is_legacy():
        return xr.DataTree.from_dict(dict(groups))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # About groups that it has no name for.
        return arviz().InferenceData(**groups)


def leave_one_out(log_likelihood: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """PSIS-LOO of [chain, draw, fish]: each elpd, the effective parameters, and each Pareto k."""
    values = log_likelihood.astype(float)
    total = values.sum(axis=-1)
    efficiency = np.nan_to_num(mixing(total[..., None])["ess_bulk"][0] / total.size, nan=1.0)
    groups = {
        "posterior": xr.Dataset({"total": (("chain", "draw"), total)}),
        "log_likelihood": xr.Dataset({"length": (("chain", "draw", "fish"), values)}),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The caller reports high k in the user's terms.
        found = arviz().loo(to_idata(groups), pointwise=True, reff=min(float(efficiency), 1.0))
    each, effective = (found.loo_i, found.p_loo) if is_legacy() else (found.elpd_i, found.p)
    return each.to_numpy(), float(effective), found.pareto_k.to_numpy()
