"""Flexible regression for the EVPPI: the mean of an outcome, given some parameters."""

from collections.abc import Iterator
from itertools import combinations, combinations_with_replacement
from math import comb

import numpy as np
import scipy

from cstm_core.basics.values import Array
from cstm_core.errors import InputError

DRAWS_PER_TERM = 10  # with fewer, a regression mostly fits the noise
MAX_CELLS = 30_000_000  # draws × terms: 240 MB


def _splines(x: Array, inner_knots: int) -> Array:
    """A cubic B-spline basis, with knots at quantiles so that each piece has data."""
    edges = np.unique(np.quantile(x, np.linspace(0, 1, inner_knots + 2)))
    knots = np.r_[[edges[0]] * 3, edges, [edges[-1]] * 3]
    return np.asarray(scipy.interpolate.BSpline.design_matrix(x, knots, 3).toarray())


def _designs(x: Array, most_terms: int) -> Iterator[Array]:
    """Design matrices from the plain to the flexible, as far as the draws can support them."""
    n, k = x.shape
    for degree in (1, 2, 3):
        if comb(k + degree, degree) <= most_terms:
            with_one = np.column_stack([np.ones(n), x])
            terms = combinations_with_replacement(range(k + 1), degree)
            yield np.column_stack([with_one[:, term].prod(axis=1) for term in terms])
    for knots in (2, 6, 14):
        pairs = list(combinations(range(k), 2))
        if k * (knots + 4) + len(pairs) > most_terms:
            pairs = []
        if k * (knots + 4) <= most_terms:
            curves = [_splines(column, knots) for column in x.T]
            yield np.column_stack(curves + [x[:, a] * x[:, b] for a, b in pairs])
        if k in (2, 3) and (knots + 4) ** k <= most_terms:
            surface = np.ones((n, 1))
            for column in x.T:
                surface = (surface[:, :, None] * _splines(column, knots)[:, None]).reshape(n, -1)
            yield surface


def conditional_mean(x: Array, y: Array) -> Array:
    """Estimate E[y | x] at every row. Each column of `y` gets the design with the best BIC."""
    n = len(x)
    x = x[:, np.ptp(x, axis=0) > 0]
    mean = y.mean(axis=0)
    centred, fitted = y - mean, np.zeros_like(y)
    if x.size:
        needed = DRAWS_PER_TERM * (x.shape[1] + 1)
        if n < needed:
            raise InputError(f"This EVPPI needs at least {needed} draws, but there are {n}.")
        x = (x - x.mean(axis=0)) / x.std(axis=0)
        most_terms = max(min(n // DRAWS_PER_TERM, MAX_CELLS // n, 300), x.shape[1] + 1)
        best = np.full(y.shape[1], np.inf)
        for design in _designs(x, most_terms):
            # The normal equations are small, and the rank-aware solver drops redundant terms.
            weights, _, rank, _ = np.linalg.lstsq(design.T @ design, design.T @ centred, 1e-12)
            candidate = design @ weights
            error = ((centred - candidate) ** 2).sum(axis=0)
            score = error * n ** (rank / n)  # orders designs as the BIC does, with no logarithm
            better = score < best
            fitted[:, better], best[better] = candidate[:, better], score[better]
    return np.asarray(mean + fitted)
