"""Ralston's second-order Runge-Kutta method, as a diffrax solver for fixed steps."""

from collections.abc import Callable
from typing import Any, ClassVar

import diffrax
import jax


class UnrolledRalston(diffrax.AbstractSolver):
    """Two stages written out, so that a step is straight-line code.

    diffrax's Runge-Kutta solvers loop over their stages, which keeps the compiler from fusing a
    cheap step. A higher order gains little here: interpolating between steps is second order too.
    """

    term_structure: ClassVar = diffrax.AbstractTerm
    interpolation_cls: ClassVar[Callable] = diffrax.LocalLinearInterpolation

    def order(self, terms: Any) -> int:
        return 2

    def init(self, terms: Any, t0: Any, t1: Any, y0: Any, args: Any) -> None:
        return None

    def func(self, terms: Any, t0: Any, y0: Any, args: Any) -> Any:
        return terms.vf(t0, y0, args)

    def step(
        self, terms: Any, t0: Any, t1: Any, y0: Any, args: Any, solver_state: None, made_jump: Any
    ) -> tuple[Any, None, dict[str, Any], None, Any]:
        control = terms.contr(t0, t1)
        first = terms.vf_prod(t0, y0, args, control)
        trial = jax.tree.map(lambda y, k: y + 2 / 3 * k, y0, first)
        second = terms.vf_prod(t0 + 2 / 3 * (t1 - t0), trial, args, control)
        y1 = jax.tree.map(lambda y, k1, k2: y + 0.25 * k1 + 0.75 * k2, y0, first, second)
        return y1, None, {"y0": y0, "y1": y1}, None, diffrax.RESULTS.successful
