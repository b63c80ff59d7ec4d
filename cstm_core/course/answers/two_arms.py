"""The answers of chapter 19, calculated without the engine or the library's curves."""

import math
from functools import cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from cstm_core.course.answers.key import UNCHANGED, Key, known, varied
from cstm_core.course.answers.longhand import walk, weights
from cstm_core.published.cases.leukaemia import patients

WEEK = 7 / 365.25
CYCLES = 260
GRID = np.arange(CYCLES + 1) * WEEK
UPSIDE_DOWN = "divided placebo by 6-MP"


def _arm(treated: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """The years for which one arm's patients were followed, and who relapsed."""
    arm = patients().query(f"treated == {treated}")
    return arm["years"].to_numpy(), arm["relapsed"].to_numpy() == 1


def _rate_ratio(
    top: int = 1, censoring: bool = True, by_time: bool = True, everyone: bool = True
) -> float:
    def rate(treated: int) -> float:
        years, relapsed = _arm(treated)
        if not everyone:
            years = years[relapsed]
        events = relapsed.sum() if censoring else len(years)
        return float(events / (years.sum() if by_time else len(years)))

    return rate(top) / rate(1 - top)


@cache
def _log_normal_effect() -> float:
    """The log of the time ratio, from one log-normal fit to both arms."""

    def loss(x: NDArray[Any]) -> float:
        score = 0.0
        for treated in (0, 1):
            years, relapsed = _arm(treated)
            logs, at = np.log(years), (x[0] + x[1] * treated, math.exp(x[2]))
            score += scipy.stats.norm.logpdf(logs[relapsed], *at).sum()
            score += scipy.stats.norm.logsf(logs[~relapsed], *at).sum()
        return -score

    return float(scipy.optimize.minimize(loss, [-2, 1, 0]).x[1])


def _shape(*arms: int) -> float:
    """The Weibull shape that suits these arms best, when each has a scale of its own."""
    data = [_arm(treated) for treated in arms]

    def slope(shape: float) -> float:
        total = 0.0
        for years, relapsed in data:
            logs = np.log(years)
            total += (1 / shape + logs[relapsed] - np.average(logs, weights=years**shape)).sum()
        return total

    return float(scipy.optimize.brentq(slope, 0.1, 9))


def _weekly_hazards(treated: int, shape: float) -> NDArray[Any]:
    """The rise in an arm's cumulative hazard in each week. Its best level has a formula."""
    years, relapsed = _arm(treated)
    return np.asarray(np.diff(relapsed.sum() / (years**shape).sum() * GRID**shape))


def _weibull_time_ratio() -> float:
    shape = _shape(0, 1)
    hazard_ratio = _weekly_hazards(1, shape)[0] / _weekly_hazards(0, shape)[0]
    return float(hazard_ratio ** (-1 / shape))


def _totals(hazards: NDArray[Any]) -> NDArray[Any]:
    """The cost of care and the QALYs, for one arm's weekly hazards of relapse."""
    relapse, die = -np.expm1(-hazards), -math.expm1(-2 * WEEK)
    trace = walk(lambda week: [[0, relapse[week], 0], [0, 0, die], [0, 0, 0]], CYCLES)
    years = weights("half", CYCLES, 0.03, WEEK) @ trace
    return np.asarray(years @ np.array([[5000, 0.85], [40_000, 0.5], [0, 0]]))


def _icer(lasts: float = CYCLES, starts: int = 0) -> float:
    """The ICER when the drug acts on the hazard from week `starts` until week `lasts`."""
    placebo, drug = (_weekly_hazards(treated, _shape(0, 1)) for treated in (0, 1))
    week = np.arange(CYCLES)
    acting = np.clip(lasts - week, 0, 1) * (week >= starts)  # the share of each week
    drug = acting * drug + (1 - acting) * placebo
    cost, qalys = _totals(drug) - _totals(placebo)
    return float((20_000 + cost) / qalys)


def _cured(years: float = 2, among_survivors: bool = True, cured: bool = True) -> float:
    uncured = 0.7 * math.exp(-((years / 1.8) ** 1.4))
    return (0.3 if cured else uncured) / (0.3 + uncured if among_survivors else 1)


def keys() -> dict[str, Key]:
    """Every exercise, by its number."""
    return {
        "19.1": varied(
            _rate_ratio,
            {},
            {
                UPSIDE_DOWN: {"top": 0},
                "counted the censored as relapses": {"censoring": False},
                "divided by the patients, not by their time at risk": {"by_time": False},
                "left out the time that the censored were at risk": {"everyone": False},
            },
        ),
        "19.2": Key(
            lambda: math.exp(_log_normal_effect()),
            {
                "gave the coefficient, which is the log of the time ratio": _log_normal_effect,
                UPSIDE_DOWN: lambda: math.exp(-_log_normal_effect()),
                "kept the Weibull family": _weibull_time_ratio,
            },
        ),
        "19.3": known(
            80 * (1 - 0.57 / 0.60),
            {
                "applied the drop to all 200 patients, not to those at risk": 200 * (0.60 - 0.57),
                "took the drop in the curve for the share who relapsed": 80 * (0.60 - 0.57),
                "took all 200 patients to be at risk": 200 * (1 - 0.57 / 0.60),
                "counted those who did not have the event": 80 * 0.57 / 0.60,
                "divided the drop by the survival after the step, not before": 80 * 0.03 / 0.57,
                "gave the share of those at risk, not the number": 1 - 0.57 / 0.60,
            },
        ),
        "19.4": varied(
            _cured,
            {},
            {
                "gave the share who were cured at the start": {"among_survivors": False},
                "gave the share who are not cured": {"cured": False},
                "gave the share who are free of relapse at two years": lambda: 0.3 / _cured(),
                "divided by the uncured alone, not by all who are free of relapse": lambda: (
                    _cured() / _cured(cured=False)
                ),
            },
        ),
        "19.5": varied(
            _icer,
            {"lasts": 35},
            {
                UNCHANGED: {"lasts": CYCLES},
                "gave the time as 35, where `then` wants years": {"lasts": 35 / WEEK},
                "took a week to be 1/52 of a year, where the chapter has WEEK": {
                    "lasts": 35 / 52 / WEEK
                },
                "joined the two curves in the opposite order": {"starts": 35, "lasts": CYCLES},
            },
        ),
    }
