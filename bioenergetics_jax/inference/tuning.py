"""The engine's constants, each with its reason. They set its speed, and never the posterior."""

from dataclasses import dataclass, replace


@dataclass
class Tuning:
    # The search.
    candidates: int = 64  # prior draws: enough to find every broad basin of a dozen parameters
    starts: int = 4  # at a time, of which all but one must reach the same height
    most_starts: int = 12
    most_searched: int = 3000  # lengths, with random effects at 0: more overrule the priors
    same_height: float = 0.5  # in log density; ridges are this flat
    rival_depth: float = 4.0  # A mode that is lower still would hold under 2% of the posterior.
    rival_distance: float = 4.0  # posterior sds: chains would not go so far
    search_iterations: int = 600  # A curved ridge takes a few hundred.
    search_tolerance: float = 3e-3  # in log density
    patience: int = 12  # iterations: on a ridge L-BFGS often stalls for a few, and then goes on
    memory: int = 30  # L-BFGS's steps: more than there are parameters

    # Laplace's method.
    nudge: float = 1e-6  # prior sds, for the Hessian: truncation and rounding errors balance here
    flattest: float = 0.4  # The least precision, over the prior's. A plateau's own would be 0.
    probe: float = 0.05  # posterior sds, for third derivatives, which need a longer step
    least_informed: float = 0.02  # An effect that the data inform less adds only rounding error.
    block_probes: int = 40  # at most: more are no better than the log determinant's own form
    usual_effects: int = 140  # With more in blocks, its errors grow, and the radius is less.
    trust_radius: float = 0.5  # prior sds, over which the log determinant is near its approximation
    furthest: float = 10.0  # prior sds, in a round. Far beyond, rounding error makes false peaks.
    mode_tolerance: float = 0.1  # in log density: under half a posterior sd
    mode_rounds: int = 20
    mode_iterations: int = 80  # of L-BFGS in a round: about what measuring the Hessian costs

    # The reparameterisation.
    most_weak: int = 12  # The default model has about this many that the data may leave open.
    wide: float = 0.03  # Over this share of its prior's sd, a parameter's trade-offs may be curved.
    # Each wave's points, and how much wider than the posterior they lie. The first stay near the
    # mode, where its tangent is a fair guess; the last must reach as far as chains will.
    waves: tuple[tuple[int, float], ...] = ((32, 0.6), (64, 1.1), (96, 1.3), (96, 1.5))
    later_points: int = 74  # Each time that chains have shown where the posterior lies,
    further: float = 1.5  # and up to this many times further out than they went.
    most_points: int = 512  # Those, and the points that a second profile adds.
    most_hessians: int = 128  # A covariance is smoother than a mean, and costs more to store.
    hessian_gradients: int = 600  # a wave: less slows the chains by more than it saves
    fewest_hessians: int = 4
    point_tolerance: float = 0.03  # in log density: a quarter of an sd, over all directions
    point_iterations: int = 40  # Most take three. Giving up too soon would cut off a tail.
    reached: float = 8.0  # Chains seldom go this far below the log density of a typical point.
    shortest_length: float = 1.5  # posterior sds: the points are too sparse to show a sharper bend
    rank: int = 12  # principal components of the covariance's change: one for each weak parameter
    effects_a_probe: int = 30  # of each point's log determinant. Fewer leave a surface's good.
    most_probes: int = 8  # Their error is then a fifth of the surface's.
    least_ratio: float = 0.05  # of a probed curvature to the surface's. It may be 0 in a tail.
    flow_steps: int = 300  # of Adam, by when the fit has stopped improving
    learning_rate: float = 0.03
    tempering: float = 0.3  # The flow is fitted to this power of the density, to see its tails.
    height_error: float = 0.5  # of a log marginal density by Laplace's method

    # The chains.
    draws_a_call: int = 10  # Enough that a call's overhead is small, and few enough to adapt by.
    warm_up_calls: int = 6  # The chains start from nearly the posterior.
    acceptance: float = 0.8  # As in Stan and NumPyro. Efficiency is nearly flat around it.
    energy_error: float = 3.0  # in one step, beyond which it is halved,
    halvings: int = 3  # at most so many times.
    shortening: float = 0.6  # of the longest step, after divergences: about one more level of tree
    tolerated: float = 2.0  # times the limit on divergences: such a run goes on with shorter steps
    margin: float = 1.25  # times the draws that bring it within the limit: room for one more
    most_discarded: int = 6  # runs, by when the steps are twenty times shorter
    first_step: float = 0.3
    longest_step: float = 1.5  # In a standard normal, one such step gives an independent draw.
    deepest_tree: int = 9
    # A trajectory's length. In a standard normal, pi / 2 gives an independent draw, and pi only
    # the mirror image of the last. A tree's draw lies about half-way along it.
    shortest_trajectory: float = 1.2
    longest_trajectory: float = 1.8
    unusual: float = 0.1  # This share of trees may grow until they turn, to cross a long tail;
    short_step: float = 0.4  # and as many take steps this much shorter, to leave a narrow place.
    first_draws: int = 1200  # over all chains: with fewer, chance alone fails R-hat
    most_draws: int = 32_000  # Likewise, to bound the size of a fit.
    fewest_draws: int = 50  # a chain
    least_growth: float = 0.15  # of a run, between two looks at it, as each takes time
    stuck: float = 0.1  # effective draws a draw, below which the coordinates are fitted again
    slow_step: float = 0.08  # Likewise a step size: a second profile costs less than such a run.
    strayed: float = 7.0  # Likewise a chain's z: it is then far from the fitted points.
    misfitted: float = 3.0  # With blocks, likewise the rms of the weak z along any axis,
    pilot_draws: int = 200  # over so many draws.
    stretched_axes: int = 0  # Such a run also finds axes that are too wide or too narrow,
    stretched: float = 1.5  # and is made again if any is out by this factor,
    most_stretches: int = 2  # at most so often.
    most_profiles: int = 3
    # Gradients for four chains. A converged run stops improving at the first, and any run ends at
    # the second: some minutes for a stock of the panel.
    enough_gradients: int = 20_000
    most_gradients: int = 500_000


TUNING = Tuning()


def tuning_for(blocks: tuple[int, int]) -> Tuning:
    """Each block adds its own errors of approximation, so with blocks those must be smaller."""
    if not blocks[0]:
        return TUNING
    return replace(
        TUNING,
        mode_tolerance=0.5,  # Their log determinant is less exact, and finer steps gain nothing.
        most_weak=16,  # They have four more hyperparameters.
        rank=14,
        fewest_hessians=10,
        stretched_axes=12,  # The blocks' small errors add up along a few axes.
        stuck=0.01,  # Fitting the coordinates again costs more, and gains less.
    )
