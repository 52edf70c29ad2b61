"""The same growth curve from diffrax's adaptive solvers: slower, with its error controlled."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from bioenergetics_jax.growth.bioenergetic.fixed_step import Bioenergetics, StepInputs
from bioenergetics_jax.growth.bioenergetic.physiology import State
from bioenergetics_jax.support.arrays import Parameters

MAX_STEPS = 2**14  # between a birthday and a spawning


class AdaptiveBioenergetics(Bioenergetics):
    """The grid only says where the solution is saved.

    It must cover whole years, with `after` equal to `before` or to 0.
    """

    solver: str = eqx.field(static=True, kw_only=True)  # diffrax's name, in lower case
    tolerance: float = eqx.field(static=True, kw_only=True)

    def states(self, p: Parameters, inputs: StepInputs | None = None) -> State:
        """`inputs` average the forcing over fixed steps, which these solvers do not take."""
        import diffrax

        grid = self.grid

        def rates(age: Any, state: State, _: None) -> State:
            drive = self.lived(p, np.arange(len(self.hatch_years)), age)
            return self.physiology.derivatives(self.own_values(p), state, drive)

        def solve(state: State, leg: tuple[Array, Array]) -> tuple[State, State]:
            ages, kept = leg
            solution = diffrax.diffeqsolve(
                diffrax.ODETerm(rates),
                getattr(diffrax, self.solver.capitalize())(),
                t0=ages[0],
                t1=ages[-1],
                dt0=1e-3,
                y0=state,
                saveat=diffrax.SaveAt(ts=ages),
                # The cap keeps a winter's long steps from jumping over a warm spell.
                stepsize_controller=diffrax.PIDController(
                    self.tolerance, self.tolerance, dtmax=0.02
                ),
                max_steps=MAX_STEPS,
                throw=False,
            )
            path = self.physiology.bounded(solution.ys)
            path = tuple(
                jnp.where(solution.result == diffrax.RESULTS.successful, part, jnp.nan)
                for part in path
            )
            body, *structure = (part[-1] for part in path)
            return (body * kept, *structure), tuple(part[:-1] for part in path)

        edges = np.arange(0, grid.steps, grid.before)[:, None] + np.arange(grid.before + 1)
        legs = jnp.asarray(grid.age(p, edges + 0.0)), self.kept(p)[edges[:, -2]]
        last, paths = lax.scan(solve, self.hatchling(p), legs)
        return tuple(
            jnp.concatenate([path.reshape(grid.steps, -1), end[None]])
            for path, end in zip(paths, last, strict=True)
        )
