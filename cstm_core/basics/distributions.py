"""Distributions for one uncertain parameter. Keywords only: software differs on their order."""

import math
from collections.abc import Callable
from typing import Any, Self, TypeAlias

import numpy as np
import scipy  # loads scipy.stats and the like on first use
from scipy import special

from cstm_core.basics.values import Array, Value, count, number
from cstm_core.errors import InputError

Pair: TypeAlias = tuple[float, float]
Seed: TypeAlias = int | np.random.Generator | None
Z95 = float(special.ndtri(0.975))


def checked_pair(ends: Any, what: str) -> Pair:
    """Return `ends` as two finite numbers, the low one first."""
    if np.ndim(ends) != 1 or len(ends) != 2:
        raise InputError(f"{what} must be a pair (low, high), not {ends!r}.")
    low, high = (number(end, what) for end in ends)
    if low >= high:
        raise InputError(f"{what} must have its low end below its high end, not {ends!r}.")
    return low, high


class Range(float):
    """A number that stays fixed in a PSA, with limits for a tornado.

    Examples
    --------
    >>> price = cs.Range(base=800, low=600, high=1000)
    >>> price == 800, price.range
    (True, (600.0, 1000.0))
    """

    range: Pair

    def __new__(cls, *, base: float, low: float, high: float) -> Self:
        self = super().__new__(cls, number(base, "Range: base"))
        self.range = checked_pair((low, high), "Range")
        if not low <= base <= high:
            raise InputError(f"Range: the base {base:g} is not from {low:g} to {high:g}.")
        return self

    def __getnewargs_ex__(self) -> tuple[tuple[()], dict[str, float]]:
        return (), {"base": float(self), "low": self.range[0], "high": self.range[1]}

    def __repr__(self) -> str:
        return f"Range(base={self:g}, low={self.range[0]:g}, high={self.range[1]:g})"


class Distribution:
    """What every distribution for one parameter offers.

    Attributes
    ----------
    mean, sd : float
    base : float
        The value in the base case: the mean, unless ``base=`` was given.
    range : tuple
        The limits for a tornado: the central 95% interval, unless ``range=`` was given.
    parameters : dict
        The natural parameters, however the distribution was specified.
    """

    def __init__(
        self, frozen: Any, parameters: dict[str, float], base: float | None, range: Pair | None
    ) -> None:
        self._frozen = frozen
        self.parameters = parameters
        with np.errstate(over="ignore", invalid="ignore"):
            self.mean, self.sd = float(frozen.mean()), float(frozen.std())
        if not math.isfinite(self.mean + self.sd):
            raise InputError(f"{self}: the mean or the SD is too large to hold in a number.")
        self.base = self.mean if base is None else number(base, f"{self}: base")
        self.range = self.interval() if range is None else checked_pair(range, f"{self}: range")
        least, most = frozen.support()
        if not least <= self.base <= most:
            raise InputError(f"{self}: base={self.base:g} is outside {least:g} to {most:g}.")

    def _form(self, forms: list[str], **given: Any) -> str:
        """Which of the ways to specify this distribution the caller chose."""
        names = [name for name, value in given.items() if value is not None]
        for form in forms:
            if set(form.split()) == set(names):
                return form
        ways = "; or ".join(" and ".join(f"{name}=" for name in form.split()) for form in forms)
        got = ", ".join(f"{name}=" for name in names) or "nothing"
        raise InputError(f"{type(self).__name__} needs {ways}. It was given {got}.")

    def _positive(self, **given: Any) -> list[float]:
        kind = type(self).__name__
        return [number(value, f"{kind}: {name}", above=0) for name, value in given.items()]

    def _ci(self, ci95: Any, least: float = -math.inf, most: float = math.inf) -> Pair:
        low, high = checked_pair(ci95, f"{type(self).__name__}: ci95")
        if low <= least or high >= most:
            raise InputError(
                f"{type(self).__name__}: ci95={ci95!r} must lie strictly between "
                f"{least:g} and {most:g}."
            )
        return low, high

    def _solve(self, gap: Callable[[float], float], ci95: Any) -> float:
        """The positive root of `gap`, searched for on a log scale."""
        try:
            with np.errstate(all="ignore"):
                return math.exp(
                    scipy.optimize.brentq(lambda x: gap(math.exp(x)), -4, 25, xtol=1e-13)
                )
        except ValueError:
            raise InputError(
                f"{type(self).__name__}: no distribution could be fitted to ci95={ci95!r}. "
                "Give mean= and sd= instead."
            ) from None

    def quantile(self, q: Value) -> Value:
        """The value below which a share `q` of the draws fall."""
        return self._frozen.ppf(q)

    def interval(self, level: float = 0.95) -> Pair:
        """The central interval that holds a share `level` of the draws."""
        low, high = self._frozen.interval(level)
        return float(low), float(high)

    def density(self, x: Value) -> Value:
        """The probability density at `x`."""
        return self._frozen.pdf(x)

    def sample(self, n: int, seed: Seed = None) -> Array:
        """`n` random draws."""
        rng = np.random.default_rng(seed)
        return np.asarray(self._frozen.rvs(count(n, "The number of draws"), random_state=rng))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value:.6g}" for name, value in self.parameters.items())
        return f"{type(self).__name__}({arguments})"


class Beta(Distribution):
    """For a probability or a utility. Give `alpha` and `beta`, `mean` and `sd`, or `ci95`.

    `alpha` counts the events and `beta` the non-events.

    Examples
    --------
    >>> cs.Beta(mean=0.2, sd=0.04)
    Beta(alpha=19.8, beta=79.2)
    """

    def __init__(
        self,
        *,
        alpha: float | None = None,
        beta: float | None = None,
        mean: float | None = None,
        sd: float | None = None,
        ci95: Pair | None = None,
        base: float | None = None,
        range: Pair | None = None,
    ) -> None:
        forms = ["alpha beta", "mean sd", "ci95"]
        form = self._form(forms, alpha=alpha, beta=beta, mean=mean, sd=sd, ci95=ci95)
        if form == "mean sd":
            mean, sd = self._positive(mean=mean, sd=sd)
            if mean >= 1:
                raise InputError(f"Beta: the mean must be below 1, but it is {mean:g}.")
            size = mean * (1 - mean) / sd**2 - 1
            if size < 1e-12:
                raise InputError(
                    f"Beta: with a mean of {mean:g} the sd must be below "
                    f"{math.sqrt(mean * (1 - mean)):.4g}, but it is {sd:g}."
                )
            alpha, beta = mean * size, (1 - mean) * size
        elif form == "ci95":
            low, high = self._ci(ci95, 0, 1)

            def matching_beta(alpha: float) -> float:
                return float(special.btdtrib(alpha, 0.025, low))

            alpha = self._solve(lambda a: special.betainc(a, matching_beta(a), high) - 0.975, ci95)
            beta = matching_beta(alpha)
        alpha, beta = self._positive(alpha=alpha, beta=beta)
        super().__init__(scipy.stats.beta(alpha, beta), {"alpha": alpha, "beta": beta}, base, range)


class Gamma(Distribution):
    """For a cost or a rate. Give `shape` with `scale` or `rate`, `mean` and `sd`, or `ci95`.

    The mean is shape × scale, or shape / rate.

    Examples
    --------
    >>> cs.Gamma(mean=2000, sd=200)
    Gamma(shape=100, scale=20)
    >>> round(cs.Gamma(shape=30, rate=200).mean, 6)
    0.15
    """

    def __init__(
        self,
        *,
        shape: float | None = None,
        scale: float | None = None,
        rate: float | None = None,
        mean: float | None = None,
        sd: float | None = None,
        ci95: Pair | None = None,
        base: float | None = None,
        range: Pair | None = None,
    ) -> None:
        forms = ["shape scale", "shape rate", "mean sd", "ci95"]
        form = self._form(forms, shape=shape, scale=scale, rate=rate, mean=mean, sd=sd, ci95=ci95)
        if form == "shape rate":
            scale = 1 / self._positive(rate=rate)[0]
        elif form == "mean sd":
            mean, sd = self._positive(mean=mean, sd=sd)
            shape, scale = (mean / sd) ** 2, sd**2 / mean
        elif form == "ci95":
            low, high = self._ci(ci95, 0)
            quantile = special.gammaincinv
            shape = self._solve(
                lambda k: quantile(k, 0.025) / quantile(k, 0.975) - low / high, ci95
            )
            scale = high / quantile(shape, 0.975)
        shape, scale = self._positive(shape=shape, scale=scale)
        parameters = {"shape": shape, "scale": scale}
        super().__init__(scipy.stats.gamma(shape, scale=scale), parameters, base, range)


class LogNormal(Distribution):
    """For a ratio. Give `meanlog` and `sdlog`, `mean` and `sd`, or `ci95`.

    A reported hazard ratio is the median, exp(meanlog), which is below the mean. Pass it as
    `base` to have it in the base case.

    Examples
    --------
    >>> cs.LogNormal(ci95=(0.365, 0.710), base=0.509)
    LogNormal(meanlog=-0.675174, sdlog=0.16974)
    """

    def __init__(
        self,
        *,
        meanlog: float | None = None,
        sdlog: float | None = None,
        mean: float | None = None,
        sd: float | None = None,
        ci95: Pair | None = None,
        base: float | None = None,
        range: Pair | None = None,
    ) -> None:
        forms = ["meanlog sdlog", "mean sd", "ci95"]
        form = self._form(forms, meanlog=meanlog, sdlog=sdlog, mean=mean, sd=sd, ci95=ci95)
        if form == "mean sd":
            mean, sd = self._positive(mean=mean, sd=sd)
            sdlog = math.sqrt(math.log1p((sd / mean) ** 2))
            meanlog = math.log(mean) - sdlog**2 / 2
        elif form == "ci95":
            low, high = map(math.log, self._ci(ci95, 0))
            meanlog, sdlog = (low + high) / 2, (high - low) / (2 * Z95)
        meanlog, sdlog = number(meanlog, "LogNormal: meanlog"), self._positive(sdlog=sdlog)[0]
        with np.errstate(over="ignore"):
            frozen = scipy.stats.lognorm(sdlog, scale=np.exp(meanlog))
        super().__init__(frozen, {"meanlog": meanlog, "sdlog": sdlog}, base, range)


class Normal(Distribution):
    """For a quantity with no bounds. Give `mean` and `sd`, or `ci95`.

    Examples
    --------
    >>> round(cs.Normal(ci95=(800, 1200)).sd, 2)
    102.04
    """

    def __init__(
        self,
        *,
        mean: float | None = None,
        sd: float | None = None,
        ci95: Pair | None = None,
        base: float | None = None,
        range: Pair | None = None,
    ) -> None:
        if self._form(["mean sd", "ci95"], mean=mean, sd=sd, ci95=ci95) == "ci95":
            low, high = self._ci(ci95)
            mean, sd = (low + high) / 2, (high - low) / (2 * Z95)
        mean, sd = number(mean, "Normal: mean"), self._positive(sd=sd)[0]
        super().__init__(scipy.stats.norm(mean, sd), {"mean": mean, "sd": sd}, base, range)


class Uniform(Distribution):
    """Every value between two limits is as likely. Give `low` and `high`, or `mean` and `sd`.

    Examples
    --------
    >>> cs.Uniform(low=2, high=4).mean
    3.0
    """

    def __init__(
        self,
        *,
        low: float | None = None,
        high: float | None = None,
        mean: float | None = None,
        sd: float | None = None,
        base: float | None = None,
        range: Pair | None = None,
    ) -> None:
        if self._form(["low high", "mean sd"], low=low, high=high, mean=mean, sd=sd) == "mean sd":
            mean, reach = number(mean, "Uniform: mean"), self._positive(sd=sd)[0] * math.sqrt(3)
            low, high = mean - reach, mean + reach
        low, high = checked_pair((low, high), "Uniform")
        super().__init__(
            scipy.stats.uniform(low, high - low), {"low": low, "high": high}, base, range
        )
