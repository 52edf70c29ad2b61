"""Every use of ArviZ, whose releases 0.23 and 1.x differ widely."""

import warnings
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr


@cache
def arviz() -> Any:
    """Imported on first use, as it takes seconds."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.x daily.
        import arviz

    return arviz


def is_legacy() -> bool:
    return arviz().__version__.startswith("0.")


def mixing(draws: np.ndarray) -> dict[str, np.ndarray]:
    """Bulk ESS, tail ESS and rank-normalised R-hat of [chain, draw, quantity]."""
    az = arviz()
    chains, length, count = draws.shape
    if length < 8:
        return dict.fromkeys(("ess_bulk", "ess_tail", "r_hat"), np.full(count, np.nan))

    def dataset(values: np.ndarray) -> xr.Dataset:
        return xr.Dataset({"x": (("chain", "draw", "quantity"), values)})

    halves = draws[:, : length // 2 * 2].reshape(2 * chains, length // 2, count)
    with np.errstate(invalid="ignore", divide="ignore"):
        return {
            "ess_bulk": az.ess(dataset(draws), method="bulk")["x"].to_numpy(),
            "ess_tail": az.ess(dataset(draws), method="tail", prob=(0.05, 0.95))["x"].to_numpy(),
            # R-hat needs two chains, so a lone one is compared with its own second half.
            "r_hat": az.rhat(dataset(draws if chains > 1 else halves))["x"].to_numpy(),
        }


def to_idata(groups: Mapping[str, xr.Dataset]) -> Any:
    """An `InferenceData` under ArviZ 0.23, and an `xarray.DataTree` under 1.x."""
    if not is_legacy():
        return xr.DataTree.from_dict(dict(groups))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # About groups that it has no name for.
        return arviz().InferenceData(**groups)


def plot_pairs(
    draws: pd.DataFrame, kind: type, size: tuple[float, float], colour: str
) -> tuple[Any, dict[tuple[str, str], Any]]:
    """ArviZ's scatter of each pair of columns: a figure of `kind`, and its axes by (x, y) name."""
    az, names = arviz(), list(draws)
    posterior = xr.Dataset({n: (("chain", "draw"), draws[n].to_numpy()[None]) for n in names})
    posterior = posterior.assign_coords(chain=[0], draw=np.arange(len(draws)))
    idata, style = to_idata({"posterior": posterior}), {"color": colour, "alpha": 0.35}
    below = [(column, row) for row in range(len(names)) for column in range(row)]
    with az.rc_context({"plot.max_subplots": None}):
        if is_legacy():
            figure = kind(size, layout="none")
            grid = np.full((len(names), len(names)), _NoAxes(), object)
            for column, row in below:
                grid[row, column] = figure.add_axes((0, 0, 1, 1), label=f"{row} {column}")
            given = grid[1, 0] if len(names) == 2 else grid[1:, :-1]
            style |= {"s": 22}
            az.plot_pair(idata, ax=given, scatter_kwargs=style, backend="matplotlib", show=False)
        else:
            import matplotlib.pyplot as plt  # 1.x makes its own figure, through pyplot.

            with plt.ioff():
                matrix = az.plot_pair(
                    idata,
                    marginal=False,
                    backend="matplotlib",
                    visuals={"scatter": style | {"size": 6}}
                    | dict.fromkeys(("label", "xlabel", "ylabel", "remove_axis"), False),
                    figure_kwargs={"figsize": size, "FigureClass": kind, "layout": "none"}
                    | {"sharex": False, "sharey": False},
                )
            figure, grid = matrix.viz["figure"].item(), matrix.viz["plot"].to_numpy()
            plt.close(figure)
            for unused in grid[np.triu_indices(len(names))]:
                unused.set_visible(False)
    return figure, {(names[column], names[row]): grid[row, column] for column, row in below}


class _NoAxes:
    """Stands in above the diagonal, where ArviZ 0.23 would only remove real axes."""

    def get_figure(self) -> None:
        return None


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
