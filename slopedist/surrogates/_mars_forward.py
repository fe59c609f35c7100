"""The forward pass of MARS (Friedman, 1991): add the terms that most lower the residual, step by step.

A candidate is a parent term times either one input, or a pair of hinges of that input at one knot. The pass keeps an
orthonormal basis of its terms. A unit vector that is orthogonal to them lowers the residual sum of squares, RSS, by the
square of its product with the residual. That fall is called a gain.

As in Friedman's fast MARS (1993), only the parents that did best when last tried are tried again.
"""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._arrays import Integers2D, Reals1D, Reals2D
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.surrogates._gram_schmidt import orthonormalize, project_out
from slopedist.surrogates._mars_terms import (
    ABOVE_KNOT,
    BELOW_KNOT,
    CONSTANT,
    LINEAR,
    MarsTerms,
    degree_of,
    depends_on,
    hinge,
)

_PARENTS_TRIED = 8  # in each step, besides the constant and the newest terms
_AGEING = 1.1  # multiplies the priority of a parent that is passed over, so that its turn comes again

# Friedman's spans keep knots from chasing runs of noise, and from the ends of the data.
_ALPHA = 0.05  # the chance of such a run that they allow
_MINUS_LOG_CONFIDENCE = 0.0513  # -ln(1 - alpha)
_INTERACTION_END_SPAN = 3  # how many times as wide the end span is in a product of hinges

_KNOT_COST = 4  # the least gain of a knot, in variances of the residual
_LEAST_NEW_IN_HINGE = 1e-6  # the share of a trial hinge's squared norm that must lie outside the earlier terms

# The pass stops at any of these.
_LEAST_GAIN = 2e-4  # of a step, as a share of the total sum of squares
_LEAST_RSS = 1e-6  # as a share of the same
_MOST_NOISE_STEPS = 3  # in a row, whose gain pure noise would match
_POINTS_TO_TELL_NOISE = 100  # with fewer, real terms do no better than noise, so no step counts as such


class ForwardModel(NamedTuple):
    """What the pass leaves to be pruned."""

    terms: MarsTerms
    values: Array  # (term, point)
    orthonormal: Array  # (point, term): a basis of those values


class _MarsScratch(NamedTuple):
    linear_term: Reals1D  # (point): a parent times an input
    residual: Reals1D  # (point): what that term would leave
    products: Reals1D  # (column): of a term or a hinge with each column of the basis
    product_rates: Reals1D  # (column): how fast those of a hinge grow as its knot falls


class _MarsState(NamedTuple):
    """The arrays of the pass, with room for the most terms that it may reach."""

    x: Reals2D  # (input, point)
    descending: Integers2D  # (input, point): the points from the highest value of each input down
    terms: MarsTerms
    values: Reals2D  # (term, point)
    orthonormal: Reals2D  # (point, term + 1): the column after those of the terms holds a trial
    residual: Reals1D  # (point)
    priority: Reals1D  # (term): its best gain as a parent when last tried, over RSS; infinite if never tried
    scratch: _MarsScratch


class _MarsProgress(NamedTuple):
    size: int  # the number of terms so far
    rss: float


class _MarsCandidate(NamedTuple):
    gain: float
    parent: int
    input: int
    knot: float
    is_linear: bool  # whether it has no knot


class _KnotSpans(NamedTuple):
    """Where a parent may have knots, counted in the points at which it is not zero."""

    support: int  # the number of those points
    end: int  # how many have no knot at either end
    step: int  # from one knot to the next


def forward_pass(x: Array, y: Array, degree: int, most_terms: int) -> ForwardModel:
    """``x`` is ``(point, input)``. A term is a product of at most ``degree`` hinges."""
    points = len(x)
    by_input = np.ascontiguousarray(x.T, float)
    state = _MarsState(
        x=by_input,
        descending=np.ascontiguousarray(np.argsort(-by_input, axis=1)),
        terms=MarsTerms.with_room_for(most_terms),
        values=np.ones((most_terms, points)),
        orthonormal=np.zeros((points, most_terms + 1)),
        residual=y - y.mean(),
        priority=np.full(most_terms, np.inf),
        scratch=_MarsScratch(
            linear_term=np.zeros(points),
            residual=np.zeros(points),
            products=np.zeros(most_terms + 1),
            product_rates=np.zeros(most_terms + 1),
        ),
    )
    state.orthonormal[:, CONSTANT] = 1 / np.sqrt(points)
    size = _grow(state, degree)
    return ForwardModel(state.terms.first(size), values=state.values[:size], orthonormal=state.orthonormal[:, :size])


@kernel
def _grow(state: _MarsState, degree: int) -> int:
    """Add terms to the constant. Returns their number in all."""
    points = len(state.residual)
    total_squares = 0.0
    for point in range(points):
        total_squares += state.residual[point] ** 2

    progress = _MarsProgress(1, total_squares)
    noise_steps = 0
    while progress.size < len(state.values):
        best, tries = _best_candidate(state, progress, degree)

        # The best of so many tries gains this much on pure noise.
        gain_on_noise = 2 * np.log(tries + 1) * progress.rss / (points - progress.size)
        is_like_noise = points >= _POINTS_TO_TELL_NOISE and best.gain < gain_on_noise
        noise_steps = noise_steps + 1 if is_like_noise else 0
        if noise_steps == _MOST_NOISE_STEPS:
            break

        size_before = progress.size
        if best.is_linear:
            progress = _add_term(state, progress, best, LINEAR)
        else:
            progress = _add_term(state, progress, best, ABOVE_KNOT)
            progress = _add_term(state, progress, best, BELOW_KNOT)

        has_stalled = progress.size == size_before or best.gain < _LEAST_GAIN * total_squares
        if has_stalled or progress.rss < _LEAST_RSS * total_squares:
            break
    return progress.size


@helper
def _best_candidate(state: _MarsState, progress: _MarsProgress, degree: int) -> tuple[_MarsCandidate, int]:
    """The candidate with the greatest gain, and how many were tried. It also updates the parents' priorities."""
    best = _MarsCandidate(0.0, CONSTANT, 0, 0.0, True)
    tries = 0
    for parent in range(progress.size):
        if _is_passed_over(state.priority, parent, progress.size):
            state.priority[parent] *= _AGEING
            continue
        state.priority[parent] = 0.0
        if degree_of(state.terms, parent) >= degree:
            continue
        spans = _knot_spans(state, parent)
        if parent != CONSTANT and spans.support <= spans.end:
            continue

        knots = max(spans.support - 2 * spans.end, 0) // spans.step
        for input_number in range(len(state.x)):
            if depends_on(state.terms, parent, input_number):
                continue
            candidate = _try_input(state, progress, parent, input_number, spans)
            tries += 1 + knots
            state.priority[parent] = max(state.priority[parent], candidate.gain / progress.rss)
            if candidate.gain > best.gain:
                best = candidate
    return best, tries


@inline
def _is_passed_over(priority: Reals1D, parent: int, size: int) -> bool:
    """Whether enough others of those that have been tried have a higher priority."""
    if parent == CONSTANT or priority[parent] == np.inf:
        return False
    ahead = 0
    for other in range(1, size):
        if priority[parent] < priority[other] < np.inf:
            ahead += 1
    return ahead >= _PARENTS_TRIED


@inline
def _knot_spans(state: _MarsState, parent: int) -> _KnotSpans:
    """Friedman's spans, for n inputs and a parent that is not zero at N points:

    end = 3 + log2(n / alpha),    step = log2(n N / -ln(1 - alpha)) / 2.5.
    """
    inputs = len(state.x)
    support = 0
    for value in state.values[parent]:
        if value != 0:
            support += 1
    end = int(3 + np.log2(inputs / _ALPHA))
    if parent != CONSTANT:
        end *= _INTERACTION_END_SPAN
    step = int(np.log2(inputs * max(support, 1) / _MINUS_LOG_CONFIDENCE) / 2.5)
    return _KnotSpans(support, end, max(step, 1))


@helper
def _try_input(
    state: _MarsState, progress: _MarsProgress, parent: int, input_number: int, spans: _KnotSpans
) -> _MarsCandidate:
    """The best candidate with this parent and input.

    A pair of hinges spans the same space as the input itself and one hinge. So the linear term is taken out first,
    and a single hinge is fitted to what it leaves.
    """
    points = len(state.residual)
    scratch = state.scratch
    for point in range(points):
        scratch.linear_term[point] = state.values[parent, point] * state.x[input_number, point]
    orthonormalize(scratch.linear_term, state.orthonormal, progress.size, scratch.products)
    linear_gain = project_out(state.orthonormal, progress.size, state.residual, scratch.residual)

    hinge_gain, knot = _best_knot(state, parent, input_number, progress.size + 1, spans)
    is_too_weak = hinge_gain < _KNOT_COST * (progress.rss - linear_gain) / points
    has_no_room_for_pair = progress.size + 1 == len(state.values)
    if is_too_weak or has_no_room_for_pair:
        hinge_gain = 0.0
    return _MarsCandidate(linear_gain + hinge_gain, parent, input_number, knot, hinge_gain == 0)


@helper
def _best_knot(
    state: _MarsState, parent: int, input_number: int, columns: int, spans: _KnotSpans
) -> tuple[float, float]:
    """The greatest gain of one hinge on the scratch residual r, and its knot.

    With h = parent max(0, x - knot), and q the first columns of the basis, the gain is

        (h . r)**2 / (h . h - sum of (h . q)**2).

    The knot falls from point to point, and each of these sums is updated from its rate of growth.
    """
    x = state.x[input_number]
    parent_values = state.values[parent]
    products = state.scratch.products  # h . q
    product_rates = state.scratch.product_rates
    products[:columns] = 0
    product_rates[:columns] = 0
    with_residual = 0.0  # h . r
    with_residual_rate = 0.0
    with_itself = 0.0  # h . h
    with_parent = 0.0  # h . parent, which is half the rate of h . h
    with_parent_rate = 0.0

    best_gain = 0.0
    best_knot = 0.0
    knot = 0.0
    passed = 0
    for point in state.descending[input_number]:
        value = parent_values[point]
        if value == 0:
            continue
        fall = knot - x[point]
        knot = x[point]

        row = state.orthonormal[point]
        for k in range(columns):
            products[k] += fall * product_rates[k]
            product_rates[k] += value * row[k]
        with_residual += fall * with_residual_rate
        with_residual_rate += value * state.scratch.residual[point]
        with_itself += fall * (2 * with_parent + fall * with_parent_rate)
        with_parent += fall * with_parent_rate
        with_parent_rate += value * value

        if passed >= spans.support - spans.end:
            break
        if passed >= spans.end and (passed - spans.end) % spans.step == 0:
            new_part = with_itself
            for k in range(columns):
                new_part -= products[k] ** 2
            is_new = new_part > _LEAST_NEW_IN_HINGE * with_itself
            if is_new and with_residual**2 > best_gain * new_part:
                best_gain = with_residual**2 / new_part
                best_knot = knot
        passed += 1
    return best_gain, best_knot


@helper
def _add_term(state: _MarsState, progress: _MarsProgress, candidate: _MarsCandidate, sign: int) -> _MarsProgress:
    """Add a candidate's hinge of this sign, unless the earlier terms already span it."""
    term = progress.size
    for point in range(len(state.residual)):
        factor = hinge(state.x[candidate.input, point], candidate.knot, sign)
        state.values[term, point] = state.values[candidate.parent, point] * factor
    is_new = orthonormalize(state.values[term], state.orthonormal, term, state.scratch.products)
    if not is_new:
        return progress

    gain = project_out(state.orthonormal, term, state.residual, state.residual)
    state.terms.parent[term] = candidate.parent
    state.terms.input[term] = candidate.input
    state.terms.sign[term] = sign
    state.terms.knot[term] = candidate.knot
    return _MarsProgress(term + 1, progress.rss - gain)
