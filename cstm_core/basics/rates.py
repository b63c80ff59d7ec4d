"""Conversions between rates, probabilities, odds ratios and hazard ratios.

Each takes numbers or arrays, and assumes one event with a constant rate over the period.
"""

import numpy as np

from cstm_core.basics.values import Value, in_range


def rate_to_prob(rate: Value, years: Value = 1) -> Value:
    """The probability of an event within `years`, from its constant annual rate.

    Parameters
    ----------
    rate : float or array
        Events per person-year.
    years : float, default 1
        The length of the period, such as ``1 / 12`` for a month.

    Examples
    --------
    >>> print(round(cs.rate_to_prob(0.05), 4))
    0.0488
    """
    rate = in_range(rate, "A rate")
    years = in_range(years, "The period in years")
    exponent = rate * -years
    if type(exponent) is np.ndarray and exponent.dtype == float:  # a PSA's hot spot: no copies
        return np.negative(np.expm1(exponent, out=exponent), out=exponent)
    return -np.expm1(exponent)


def prob_to_rate(prob: Value, years: Value = 1) -> Value:
    """The constant annual rate that gives the probability `prob` within `years`.

    A probability of 1 gives an infinite rate.

    Examples
    --------
    >>> print(round(cs.prob_to_rate(0.5, years=5), 4))
    0.1386
    """
    prob = in_range(prob, "A probability", 0, 1)
    years = in_range(years, "The period in years", above=True)
    with np.errstate(divide="ignore"):
        return -np.log1p(-prob) / years


def rescale_prob(prob: Value, *, from_years: Value, to_years: Value) -> Value:
    """A probability over `from_years`, restated over `to_years`.

    This holds for a state with one way out. It is not valid cell by cell across a matrix.

    Examples
    --------
    >>> print(round(cs.rescale_prob(0.75, from_years=2, to_years=1), 4))
    0.5
    """
    prob = in_range(prob, "A probability", 0, 1)
    from_years = in_range(from_years, "from_years", above=True)
    return 1 - (1 - prob) ** (in_range(to_years, "to_years") / from_years)


def apply_hazard_ratio(prob: Value, hazard_ratio: Value) -> Value:
    """The probability after its underlying rate is multiplied by `hazard_ratio`.

    Examples
    --------
    >>> print(round(cs.apply_hazard_ratio(0.2, 2), 4))
    0.36
    """
    prob = in_range(prob, "A probability", 0, 1)
    return 1 - (1 - prob) ** in_range(hazard_ratio, "A hazard ratio")


def apply_odds_ratio(prob: Value, odds_ratio: Value) -> Value:
    """The probability after its odds are multiplied by `odds_ratio`.

    Examples
    --------
    >>> print(round(cs.apply_odds_ratio(0.2, 2), 4))
    0.3333
    """
    prob = in_range(prob, "A probability", 0, 1)
    scaled = prob * in_range(odds_ratio, "An odds ratio", above=True)
    return scaled / (1 - prob + scaled)
