"""The kernel that profiles out every group's abundance N and sums what the solver needs."""

import math

import numpy as np

from voltine.abundance.families.rows import (
    NEGATIVE_BINOMIAL,
    POISSON,
    ZERO_INFLATED,
    natural,
    score_and_weight,
    value_and_extras,
)
from voltine.inference.arrays import F1, F2, F3, I1, U1, Array
from voltine.inference.compiled import helper, kernel


@helper
def _climb(family: int, count: Array, curve: Array, own: float, abundance: float) -> float:
    """The nearest maximum in N, by Newton steps in log N that are kept inside a bracket."""
    low, high, reach = 0.0, np.inf, 1.0
    for _ in range(100):
        score, weight = 0.0, 0.0
        for j in range(len(count)):
            s, w = score_and_weight(family, count[j], abundance * curve[j], own)
            score += s
            weight += w
        low, high = (abundance, high) if score > 0 else (low, abundance)
        if abs(score) < reach * weight:
            step = score / weight
        else:
            step, reach = math.copysign(reach, score), min(2.0 * reach, 16.0)
        abundance *= (2.0 + step) / (2.0 - step) if abs(step) < 0.5 else math.exp(step)
        if not abs(step) > 1e-4:  # Newton's error is now about the square of this
            break
        if not low < abundance < high:
            abundance = math.sqrt(low) * math.sqrt(high)
    return abundance


@helper
def _best_abundance(family: int, count: Array, curve: Array, own: float, total: float) -> float:
    covered, covered_positive, largest_zero = 0.0, 0.0, 0.0
    for j in range(len(count)):
        covered += curve[j]
        covered_positive += curve[j] if count[j] > 0 else 0.0
    if family == POISSON:
        return total / covered
    if family == NEGATIVE_BINOMIAL:
        return _climb(NEGATIVE_BINOMIAL, count, curve, own, total / covered)
    # Zeros may be chance (a small N) or structural (a large N), so there can be a maximum near either bound.
    highest, zeros = total / covered_positive, 0
    for j in range(len(count)):
        if count[j] == 0 and highest * curve[j] > 1.0:
            zeros, largest_zero = zeros + 1, max(largest_zero, highest * curve[j])
    small = _climb(ZERO_INFLATED, count, curve, own, total / covered)
    # A zero with mean m adds at most m²/4 of convexity, and none if m < 1; the positive counts add N × their curve.
    if zeros * min(largest_zero, 3.0 - math.log(1.0 - own)) ** 2 < 4.0 * small * covered_positive:
        return small
    large = _climb(ZERO_INFLATED, count, curve, own, highest)
    if large < 1.001 * small:
        return small
    gain = total * math.log(large / small)
    for j in range(len(count)):
        gain += value_and_extras(ZERO_INFLATED, count[j], large * curve[j], own)[0]
        gain -= value_and_extras(ZERO_INFLATED, count[j], small * curve[j], own)[0]
    return large if gain > 0 else small


@kernel
def profile(
    family: int, cell: U1, count: F1, starts: I1, log_mean: F2, jacobian: F3, extra: F1, weights: F2, first_group: I1
) -> tuple[Array, Array, Array, Array]:
    """Per problem: (value, extra score, extra weight); (score, weight, cross) per cell; the information that
    is lost by not knowing N, Σ vv'/w, which makes the Hessian that of the profile; and each N.

    A problem's `weights` belong to consecutive groups, from its `first_group` on.
    """
    problems, cells, size = jacobian.shape
    groups = weights.shape[1]
    sums, by_cell = np.zeros((problems, 3)), np.zeros((problems, cells, 3))
    lost, abundances = np.zeros((problems, size + 1, size + 1)), np.zeros((problems, groups))
    mean, curve, slope = np.empty(cells), np.empty(len(count)), np.empty(size + 1)
    by_row = np.empty((3, len(count)))
    for problem in range(problems):
        own = natural(family, extra[problem])
        for c in range(cells):
            mean[c] = math.exp(log_mean[problem, c])
        for place in range(groups):
            group = first_group[problem] + place
            # Unsigned indices need no check for wrapping round.
            times, first, last = weights[problem, place], np.uint64(starts[group]), np.uint64(starts[group + 1])
            if times == 0:
                continue
            total, value = 0.0, 0.0
            for j in range(first, last):
                curve[j - first] = mean[cell[j]]
                total += count[j]
                value += count[j] * log_mean[problem, cell[j]]
            abundance = _best_abundance(family, count[first:last], curve[: last - first], own, total)
            abundances[problem, place] = abundance
            value += total * math.log(abundance)
            rows = count[first:last], curve[: last - first], abundance, own, by_row
            if family == NEGATIVE_BINOMIAL:  # each family's loop is compiled apart, and so vectorises
                rest, weight, extra_score, extra_weight, extra_slope = _row_terms(NEGATIVE_BINOMIAL, *rows)
            elif family == ZERO_INFLATED:
                rest, weight, extra_score, extra_weight, extra_slope = _row_terms(ZERO_INFLATED, *rows)
            else:
                rest, weight, extra_score, extra_weight, extra_slope = _row_terms(POISSON, *rows)
            for j in range(first, last):
                for term in range(3):
                    by_cell[problem, cell[j], term] += times * by_row[term, j - first]
            _sum_slopes(jacobian[problem], cell[first:last], by_row[1], slope)
            slope[size] = extra_slope
            sums[problem, 0] += times * (value + rest)
            sums[problem, 1] += times * extra_score
            sums[problem, 2] += times * extra_weight
            for i in range(size + 1):
                scaled = times * slope[i] / weight
                for k in range(size + 1):
                    lost[problem, i, k] += scaled * slope[k]
    return sums, by_cell, lost, abundances


@helper
def _row_terms(
    family: int, count: Array, curve: Array, abundance: float, own: float, by_row: Array
) -> tuple[float, float, float, float, float]:
    """Fill in each row's score, weight and cross term, and sum the group's value, weight and three extras."""
    value, weight, extra_score, extra_weight, extra_slope = 0.0, 0.0, 0.0, 0.0, 0.0
    for j in range(len(count)):
        s, w = score_and_weight(family, count[j], abundance * curve[j], own)
        v, es, ew, cross = value_and_extras(family, count[j], abundance * curve[j], own)
        value, weight, extra_slope = value + v, weight + w, extra_slope + cross
        extra_score, extra_weight = extra_score + es, extra_weight + ew
        by_row[0, j], by_row[1, j], by_row[2, j] = s, w, cross
    return value, weight, extra_score, extra_weight, extra_slope


@helper
def _sum_slopes(jacobian: Array, cell: Array, weight: Array, out: Array) -> None:
    """out = Σ weight × the Jacobian's row, with the longer of the two loops innermost."""
    size = jacobian.shape[1]
    if size < 16:
        for i in range(size):
            total = 0.0
            for j in range(len(cell)):
                total += weight[j] * jacobian[cell[j], i]
            out[i] = total
    else:
        out[:] = 0.0
        for j in range(len(cell)):
            row, factor = jacobian[cell[j]], weight[j]
            for i in range(size):
                out[i] += factor * row[i]
