"""The exploration that comes before importance sampling, and the mixture that it leads to.

It is a small subset simulation. Its samples start the searches for design points, place and weigh the mixture's
components, and afterwards serve as an independent check on the result.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, softmax

from slopedist._seams import Array, Stage
from slopedist.reliability._designs import Purpose, generator
from slopedist.reliability._evaluations import Evaluations
from slopedist.reliability._intervals import binomial_interval, estimate_from_parts
from slopedist.reliability._linearization import LinearizedModes, Subspace
from slopedist.reliability._subset import Level, affordable_levels, levels
from slopedist.reliability.sampling._design_points import design_points, iteration_cost
from slopedist.reliability.sampling._mixture import Mixture

_LEVELS_IN_BUDGET = 20  # A level is sized so that the whole budget would pay for so many.
_LEVEL_SIZES = (20, 1000)  # the fewest and the most samples
_SEARCH_SHARE = 0.75  # of the budget, by which the searches for design points end; the rest is kept for sampling

_ORIGIN_FAILS_PF = 0.5  # From this Pf on, the origin is taken to fail, and no design point is sought.
_DIRECT_PF = 0.1  # From this Pf on, all draws come from the true distribution.
_DEFENSIVE_SHARE = 0.1  # of the draws, that always do, which bounds every weight


class Exploration(NamedTuple):
    """What is known before any sample is drawn from the mixture."""

    mixture: Mixture  # in the subspace; its last component is the true distribution
    design_xi: Array  # (design point, input)
    failures: Array  # (failure, direction): those of the last level
    pf: float
    cov: float
    last_probability: float  # of the last level's region
    direct_interval: tuple[float, float]  # of Pf, from the first level


def explore(
    evaluations: Evaluations, space: Subspace, modes: LinearizedModes | None, *, seed: int, budget: int
) -> Exploration:
    """Run the subset simulation, search for design points, and build the mixture."""
    size = int(np.clip(budget // _LEVELS_IN_BUDGET, *_LEVEL_SIZES))
    run = _projected_levels(evaluations, space, seed=seed, size=size, budget=budget // 2)
    first = run[0]
    last = run[-1]
    failed = last.margin < 0
    failures = last.xi[failed]
    estimate = estimate_from_parts(np.bincount(last.family, last.weight * failed), size)

    found = np.zeros((0, space.dimension))
    if 0 < estimate.value < _ORIGIN_FAILS_PF:
        found = _find_design_points(evaluations, space, run, budget)
    mixture = Mixture(centres=np.zeros((1, space.dimension)), shares=np.ones(1))
    if 0 < estimate.value < _DIRECT_PF:
        mixture = _importance_density(found, failures, modes)

    return Exploration(
        mixture=mixture,
        design_xi=space.lift(found),
        failures=failures,
        pf=estimate.value,
        cov=estimate.cov,
        last_probability=last.probability,
        direct_interval=binomial_interval(int(np.sum(first.margin < 0)), unsolved=0, count=len(first.margin)),
    )


def _projected_levels(evaluations: Evaluations, space: Subspace, *, seed: int, size: int, budget: int) -> list[Level]:
    """A subset simulation over all inputs. Each level keeps only its samples' coordinates in the subspace."""

    def margin(xi: Array) -> Array:
        return evaluations.evaluate(xi, Stage.EXPLORATION)["margin"]

    rng = generator(seed, Purpose.SUBSET)
    run = levels(margin, dimension=space.inputs, size=size, rng=rng, most_levels=affordable_levels(size, budget))
    return [level._replace(xi=space.project(level.xi)) for level in run]


def _find_design_points(evaluations: Evaluations, space: Subspace, run: list[Level], budget: int) -> Array:
    def margin(points: Array) -> Array:
        return evaluations.evaluate(space.lift(points), Stage.DESIGN_POINT)["margin"]

    def may_go_on() -> bool:
        return evaluations.count + iteration_cost(space.dimension) <= _SEARCH_SHARE * budget

    return design_points(margin, run, may_go_on)


def _importance_density(found: Array, failures: Array, modes: LinearizedModes | None) -> Mixture:
    """A component beyond each design point, one for each linearized mode, and the true distribution last.

    The linearized modes take part since a slope's surfaces form a continuum that a few points do not cover.
    """
    points = found if len(found) else failures.mean(axis=0, keepdims=True)
    beta = np.linalg.norm(points, axis=1)
    mixture = _beyond_design_points(points, beta, failures)
    if modes:
        # The planes are shifted together, until the nearest is as near as the nearest design point.
        shifted_beta = modes.beta + (beta.min() - modes.beta.min())
        mixture = Mixture(
            centres=np.vstack([mixture.centres, modes.points_at(shifted_beta)]),
            shares=np.append(mixture.shares, _first_order_shares(shifted_beta)) / 2,
        )
    return Mixture(
        centres=np.vstack([mixture.centres, np.zeros_like(mixture.centres[:1])]),
        shares=np.append(mixture.shares * (1 - _DEFENSIVE_SHARE), _DEFENSIVE_SHARE),
    )


def _beyond_design_points(points: Array, beta: Array, failures: Array) -> Mixture:
    """Each failure belongs to the design point whose tangent plane it is farthest beyond.

    A component sits in its point's direction, at the mean distance of that point and its failures. Half of the
    draws are shared by the numbers of failures, and half by the planes' probabilities.
    """
    along = failures @ (points / beta[:, None]).T  # (failure, design point)
    owner = (along - beta).argmax(axis=1)
    counts = np.bincount(owner, minlength=len(points))
    summed_distance = np.bincount(owner, along[np.arange(len(owner)), owner], len(points))
    distance = (summed_distance + beta) / (counts + 1)
    return Mixture(
        centres=points * (distance / beta)[:, None],
        shares=(counts / counts.sum() + _first_order_shares(beta)) / 2,
    )


def _first_order_shares(beta: Array) -> Array:
    """Shares in proportion to Phi(-beta), the probability beyond a plane at that distance."""
    return np.asarray(softmax(log_ndtr(-beta)))
