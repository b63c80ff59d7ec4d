"""Survival curves, and the probability for each cycle that follows from them.

Time is in years. Parameters may be numbers or a model's ``p`` values. Each class states its
cumulative hazard H(t), because software differs on what "scale" means. Survival is exp(-H(t)).
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import exprel, log_ndtr

from cstm_core.basics.values import Value, in_range

__all__ = ["Curve", "Exponential", "Gompertz", "LogLogistic", "LogNormal", "Weibull"]


class Curve:
    """A survival curve from your own cumulative hazard, a function of time in years.

    Examples
    --------
    >>> curve = cs.survival.Curve(lambda years: 0.1 * years**2)
    >>> print(round(curve.probability(1), 4))
    0.2592
    """

    def __init__(self, cumulative_hazard: Callable[[Value], Value]) -> None:
        self._cumulative_hazard = cumulative_hazard

    def cumulative_hazard(self, time: Value) -> Value:
        """H(time), with time in years."""
        with np.errstate(divide="ignore"):  # the logarithm of time 0 is minus infinity, rightly
            return self._cumulative_hazard(in_range(time, "Time on a survival curve"))

    def survival(self, time: Value) -> Value:
        """The share still free of the event at `time` years."""
        return np.exp(-self.cumulative_hazard(time))

    def probability(self, time: Value, years: Value = 1, *, hazard_ratio: Value = 1) -> Value:
        """The probability of the event in the next `years`, for those free of it at `time`.

        In a model, write ``curve.probability(t.years_in_state, t.cycle_length)``, or use
        ``t.years`` if the clock starts with the model.
        """
        time = in_range(time, "Time on a survival curve")
        end = time + in_range(years, "The period in years", above=True)
        added = self.cumulative_hazard(end) - self.cumulative_hazard(time)
        added = in_range(added, "The rise in a cumulative hazard over a cycle")
        return -np.expm1(added * -in_range(hazard_ratio, "A hazard ratio"))


class Exponential(Curve):
    """A constant hazard: H(t) = rate × t.

    Examples
    --------
    >>> print(round(cs.survival.Exponential(rate=0.05).probability(10), 4))
    0.0488
    """

    def __init__(self, *, rate: Value) -> None:
        rate = in_range(rate, "The exponential rate")
        super().__init__(lambda time: rate * time)


class Weibull(Curve):
    """H(t) = (t / scale) ** shape, with `scale` in years. The hazard rises if shape > 1.

    For a source that writes (λt) ** γ, the scale is 1 / λ. For λ × t ** γ, it is λ ** (-1 / γ).

    Examples
    --------
    The probability of the event in the second year:

    >>> print(round(cs.survival.Weibull(shape=1.5, scale=5).probability(1), 4))
    0.1509
    """

    def __init__(self, *, shape: Value, scale: Value) -> None:
        shape = in_range(shape, "The Weibull shape", above=True)
        scale = in_range(scale, "The Weibull scale", above=True)
        super().__init__(lambda time: (time / scale) ** shape)


class Gompertz(Curve):
    """The hazard is rate × exp(shape × t), so H(t) = rate / shape × (exp(shape × t) - 1).

    A shape of 0 is a constant hazard. With a negative shape, some never have the event.

    Examples
    --------
    >>> print(round(cs.survival.Gompertz(shape=0.1, rate=0.01).survival(10), 4))
    0.8421
    """

    def __init__(self, *, shape: Value, rate: Value) -> None:
        shape = in_range(shape, "The Gompertz shape", -math.inf)
        rate = in_range(rate, "The Gompertz rate")
        super().__init__(lambda time: rate * time * exprel(shape * time))


class LogNormal(Curve):
    """H(t) = -log(1 - Φ((log t - meanlog) / sdlog)). The median is exp(meanlog) years.

    Examples
    --------
    >>> print(round(cs.survival.LogNormal(meanlog=0, sdlog=0.8).survival(1), 4))
    0.5
    """

    def __init__(self, *, meanlog: Value, sdlog: Value) -> None:
        meanlog = in_range(meanlog, "The log-normal meanlog", -math.inf)
        sdlog = in_range(sdlog, "The log-normal sdlog", above=True)
        super().__init__(lambda time: -log_ndtr((meanlog - np.log(time)) / sdlog))


class LogLogistic(Curve):
    """H(t) = log(1 + (t / scale) ** shape). The median is `scale` years.

    Examples
    --------
    >>> print(round(cs.survival.LogLogistic(shape=2, scale=4).survival(8), 4))
    0.2
    """

    def __init__(self, *, shape: Value, scale: Value) -> None:
        shape = in_range(shape, "The log-logistic shape", above=True)
        scale = in_range(scale, "The log-logistic scale", above=True)
        super().__init__(lambda time: np.log1p((time / scale) ** shape))
