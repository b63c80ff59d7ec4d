"""The answers of chapter 13, calculated without the engine or the library's curves."""

import math
from functools import cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from cstm_core.course.answers.key import UNCHANGED, Key, known, varied
from cstm_core.published import us_life_table

GRID = np.linspace(0, 30, 3001)
NO_TABLE = "left out the life table"


def _background() -> NDArray[Any]:
    """The life table's cumulative hazard from age 70. Like every curve here, it is on `GRID`."""
    rates = us_life_table().rate(np.arange(70, 100))
    return np.interp(GRID, np.arange(31), np.r_[0, np.cumsum(rates)])


def _log_normal(meanlog: float, sdlog: float) -> NDArray[Any]:
    return np.asarray(np.r_[0, -scipy.stats.norm.logsf(np.log(GRID[1:]), meanlog, sdlog)])


def _scaled(cumulative: NDArray[Any], ratios: dict[int, float]) -> NDArray[Any]:
    """Each hazard ratio holds from its year until the next one's."""
    each = np.array(list(ratios.values()))[np.searchsorted(list(ratios), GRID[1:] - 1e-6) - 1]
    return np.asarray(np.r_[0, np.cumsum(each * np.diff(cumulative))])


def _mean(cumulative: NDArray[Any]) -> float:
    alive = np.exp(-cumulative)
    return float(np.diff(GRID) @ (alive[1:] + alive[:-1]) / 2)


@cache
def _arm(drug: bool) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """The chapter's patients: their years, who died, and who died of the cancer."""
    rng, cancer, arms = np.random.default_rng(1), _log_normal(1.6, 1.3), []
    for hazard in (cancer, _scaled(cancer, {0: 0.6, 4: 1})):
        ends = [np.interp(rng.exponential(size=300), h, GRID) for h in (hazard, _background())]
        times = np.array([*ends, rng.uniform(2, 4, 300)])
        first = times.argmin(axis=0)
        arms.append((times.min(axis=0), first < 2, first == 0))
    return arms[drug]


@cache
def _cancer() -> NDArray[Any]:
    """The log-normal fit to the cancer deaths on usual care."""
    years, _, event = _arm(False)
    dead, alive = np.log(years[event]), np.log(years[~event])

    def loss(x: NDArray[Any]) -> float:
        at = x[0], math.exp(x[1])
        return -float(
            scipy.stats.norm.logpdf(dead, *at).sum() + scipy.stats.norm.logsf(alive, *at).sum()
        )

    meanlog, log_sdlog = scipy.optimize.minimize(loss, [1, 0]).x
    return _log_normal(meanlog, math.exp(log_sdlog))


def _exponential(
    drug: bool = True,
    horizon: float = 30,
    censoring: bool = True,
    all_deaths: bool = True,
    everyone: bool = True,
) -> float:
    years, died, of_cancer = _arm(drug)
    event = died if all_deaths else of_cancer
    at_risk = years.sum() if everyone else years[event].sum()
    rate = (event.sum() if censoring else len(event)) / at_risk
    return float(-math.expm1(-rate * horizon) / rate)


def _weibull(all_deaths: bool = False, table: bool = True, drug: bool = False) -> float:
    years, died, of_cancer = _arm(drug)
    event, logs = died if all_deaths else of_cancer, np.log(years)
    # For any shape, the best level has a formula. That leaves one equation for the shape.
    shape = scipy.optimize.brentq(
        lambda k: 1 / k + logs[event].mean() - np.average(logs, None, years**k), 0.1, 9
    )
    return _mean(event.sum() / (years**shape).sum() * GRID**shape + table * _background())


def _waning(until: int = 8, table: bool = True, all_causes: bool = False) -> float:
    years, _, event = _arm(True)
    hr = event.sum() / np.interp(years, GRID, _cancer()).sum()
    ratios, other = {0: hr, 4: (hr + 1) / 2} | {until: 1}, table * _background()
    treated = _scaled(_cancer(), ratios) + (_scaled(other, ratios) if all_causes else other)
    return _mean(treated) - _mean(_cancer() + other)


def _cure_of_everything() -> float:
    """The mean if no one dies of any cause after five years."""
    return _mean(_scaled(_cancer() + _background(), {0: 1, 5: 0}))


def _cure(after: float = 0, table: bool = True) -> float:
    return _mean(_scaled(_cancer(), {0: 1, 5: after}) + table * _background())


def keys() -> dict[str, Key]:
    """Every exercise, by its number."""
    return {
        "13.1": known(
            7 / 8 * 6 / 7 * 5 / 6 * 3 / 4,
            {
                "kept her old time": 7 / 8 * 5 / 6 * 4 / 5 * 2 / 3,
                "gave the share not seen to die, which ignores censoring": 4 / 8,
                "left her out altogether": 6 / 7 * 5 / 6 * 4 / 5 * 2 / 3,
                "gave the risk of dying, not the survival": 1 - 7 / 8 * 6 / 7 * 5 / 6 * 3 / 4,
            },
        ),
        "13.2": varied(
            _exponential,
            {},
            {
                "used the arm on usual care": {"drug": False},
                "did not stop at 30 years": {"horizon": math.inf},
                "counted the censored as deaths": {"censoring": False},
                "left out the years that the censored were at risk": {"everyone": False},
                "counted only the deaths from the cancer": {"all_deaths": False},
                "gave the rate, not the mean": lambda: 1 / _exponential(horizon=math.inf),
            },
        ),
        "13.3": varied(
            _weibull,
            {},
            {
                "fitted to all deaths, and so counted other causes twice": {"all_deaths": True},
                "fitted to all deaths, and left out the life table": {
                    "all_deaths": True,
                    "table": False,
                },
                "used the arm on the drug": {"drug": True},
                "kept the log-normal curve": lambda: _cure(after=1),
                NO_TABLE: {"table": False},
            },
        ),
        "13.4": varied(
            _waning,
            {},
            {
                "ended the whole effect at year 4": {"until": 4},
                "never ended the second step": {"until": 30},
                "ended the second step at year 12: both times count from the start": {"until": 12},
                "gave the mean survival on the drug, not the gain": lambda: (
                    _waning() + _cure(after=1)
                ),
                "applied the hazard ratios to other causes of death too": {"all_causes": True},
                NO_TABLE: {"table": False},
            },
        ),
        "13.5": varied(
            _cure,
            {},
            {
                UNCHANGED: {"after": 1},
                NO_TABLE: {"table": False},
                "added the life table before the cure, so the cured never die": _cure_of_everything,
            },
        ),
    }
