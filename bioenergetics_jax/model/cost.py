"""What a model would cost to fit or to predict from, checked before anything is compiled."""

from typing import Any

import jax
import numpy as np

from bioenergetics_jax.growth.families.bioenergetics import (
    MOST_SOLVED,
    BioenergeticOptions,
    check_intervals,
)
from bioenergetics_jax.model.density import Density
from bioenergetics_jax.model.derived import BATCH
from bioenergetics_jax.model.joint import JointModel
from bioenergetics_jax.observations.lengths.declaration import LengthOptions
from bioenergetics_jax.observations.lengths.occasions import MOST_CELLS
from bioenergetics_jax.observations.lengths.tag_increments import TagIncrements
from bioenergetics_jax.support.cost import check_product

MOST_PRIORS = 500  # Each adds code, and the time to compile grows faster than their number.
MOST_CURVATURE = 300_000_000  # A Hessian takes a solve for each parameter: about a minute here.
MOST_DERIVED = 50_000_000  # time steps, in a batch of draws
MOST_KEPT = 100_000_000  # draws times parameters
MOST_EFFECTS = 30_000  # of all waters together
FEWER_EFFECTS = "Keep fewer waters or years with --where, or use --set shared_variation=false."


def check_fit(density: Density, draws: int, batched_chains: int) -> None:
    """`draws` are over all chains, and `batched_chains` share this computer's memory."""
    joint, parameters = density.joint, {"parameters": density.size}
    model, chains = joint.model, {"batched chains": batched_chains}
    groups, classes = {"groups": len(model.groups)}, LengthOptions.of(model).max_age + 1
    fewer = "Vary fewer parameters by group; or use --set population=HEADER, which takes more."
    check_product({"free parameters": len(model.priors)}, MOST_PRIORS, fewer)
    check_product({"draws": draws} | parameters, MOST_KEPT, "Ask for fewer --chains or --draws.")
    waters, own = density.blocks
    check_product({"waters": waters, "effects of each": own}, MOST_EFFECTS, FEWER_EFFECTS)
    for name, rows in joint.measurements.items():
        values = {f"values for the {name} data": max(map(np.size, rows.columns.values()))}
        check_product(chains | values, MOST_CELLS, "Lower max_age, or fit a part with --where.")
    if batched_chains > 1:
        lengths = {"captures": len(joint.lengths), "age classes": classes}
        check_product(chains | groups | lengths, MOST_CELLS, "Batch fewer --chains.")
    check_solves(joint, chains)
    if BioenergeticOptions.apply_to(model):
        remedy = _remedy(joint)
        measured = {"parameters": density.size - max(waters - 1, 0) * own}
        check_product(groups | _table(joint.curve) | measured, MOST_CURVATURE, remedy)
        curve: Any = joint.curve
        life = {"time steps": curve.grid.per_year * classes}
        check_product({"draws at a time": BATCH} | groups | life, MOST_DERIVED, remedy)


def check_solves(joint: JointModel, copies: dict[str, int]) -> None:
    """For the growth solves in so many `copies` of the likelihood at once."""
    if not BioenergeticOptions.apply_to(joint.model):
        return
    each, remedy = copies | {"groups": len(joint.model.groups)}, _remedy(joint)
    check_product(each | _table(joint.curve), MOST_SOLVED, remedy)
    for part in filter(_is_increments, jax.tree.leaves(joint.likelihood, _is_increments)):
        check_intervals(joint.curve, each | {"recaptures": len(part.years)})
    for rows in joint.measurements.values():
        check_product(copies | _table(rows.curve), MOST_SOLVED, remedy)
        if "dt" in rows.columns:
            check_intervals(rows.curve, copies | {"recaptures": len(rows.observed)})


def _is_increments(part: object) -> bool:
    return isinstance(part, TagIncrements)


def _table(curve: Any) -> dict[str, int]:
    return {"cohorts": len(curve.hatch_years), "time steps": curve.grid.steps}


def _remedy(joint: JointModel) -> str:
    ways = ["fit the groups apart with --by"] * bool(joint.model.groups)
    ways += ["keep fewer years with --where"] * (_table(joint.curve)["cohorts"] > 1)
    return f"{', or '.join([*ways, 'lower steps_per_year or max_age'])}.".capitalize()
