"""The answers of chapter 15, calculated without the engine.

Posteriors are integrated on a grid, so they have no Monte Carlo error. The reader's have, and
their tolerances are about four times the error of weighting 100,000 draws of the prior.
"""

from functools import partial
from typing import Any

import numpy as np
import scipy

from cstm_core.course.answers.key import UNCHANGED, Key, varied
from cstm_core.published import us_life_table

COUNTS = {10: (489, 162, 75), 20: (467, 231, 147), 30: (380, 193, 147)}  # alive, ill, Sicker


def _score(predicted: Any, count: int, out_of: int, times: float = 1) -> Any:
    """The log of a normal density, for a share seen in `times` as many people."""
    seen = count / out_of
    variance = seen * (1 - seen) / (out_of * times)
    return -((predicted - seen) ** 2 / variance + np.log(2 * np.pi * variance)) / 2


def _log_likelihood(worsen: Any, hr_sick: Any = 3, hr_sicker: Any = 10, times: float = 1) -> Any:
    well: Any = 1
    sick: Any = 0
    sicker: Any = 0
    total = 0
    for year, rate in enumerate(us_life_table().rate(np.arange(25, 55)), start=1):
        well, sick = well * np.exp(-rate), sick * np.exp(-rate * hr_sick)
        well, sick, sicker = (
            0.85 * well + 0.5 * sick,
            0.15 * well + (0.5 - worsen) * sick,
            worsen * sick + sicker * np.exp(-rate * hr_sicker),
        )
        if year in COUNTS:
            alive, ill, worst = COUNTS[year]
            total += _score(well + sick + sicker, alive, 500, times)
            total += _score((sick + sicker) / (well + sick + sicker), ill, alive, times)
            total += _score(sicker / (sick + sicker), worst, ill, times)
    return total


def _posterior(
    name: str,
    sd: bool = False,
    top: float = 4.5,
    times: float = 1,
    study: bool = False,
    age: int = 55,
    weighted: bool = True,
) -> float:
    """A parameter's mean or standard deviation. `top` is the upper end of hr_S1's prior.

    `study` adds the target of exercise 15.4, with the death rate at `age`.
    """
    # Beyond these limits on p_S1S2, seven standard deviations out, there is no weight to speak of.
    limits = {"p_S1S2": (0.06, 0.16), "hr_S1": (1, top), "hr_S2": (5, 15)}
    middles = (np.arange(48) + 0.5) / 48
    axes = np.ix_(*(low + (high - low) * middles for low, high in limits.values()))
    logs = _log_likelihood(axes[0], axes[1], axes[2], times)
    if study:
        logs += _score(1 - np.exp(-us_life_table().rate(age) * axes[1]), 48, 4000)
    weights = np.exp(logs - logs.max()) if weighted else np.ones_like(logs)
    values = dict(zip(limits, axes, strict=True))[name]
    mean = (weights * values).sum() / weights.sum()
    return float(np.sqrt((weights * (values - mean) ** 2).sum() / weights.sum()) if sd else mean)


def _best_ratio(shared: bool = True) -> float:
    """The best single hazard ratio, or else the mean of the best two."""
    found = scipy.optimize.minimize(
        lambda x: -_log_likelihood(x[0], x[1], x[-1]),
        [0.1, 5] if shared else [0.1, 3, 10],
        method="Nelder-Mead",
        options={"xatol": 1e-6},
    )
    return float(found.x[1:].mean())


def _simulated(tolerance: float, right: dict[str, Any], slips: dict[str, dict[str, Any]]) -> Key:
    return varied(_posterior, right, slips)._replace(tolerance=tolerance)


def keys() -> dict[str, Key]:
    """Every exercise, by its number."""
    return {
        "15.1": Key(
            lambda: float(np.exp(_log_likelihood(0.105) - _log_likelihood(0.12))),
            {
                "divided the log-likelihoods": lambda: float(
                    _log_likelihood(0.105) / _log_likelihood(0.12)
                ),
                "turned the ratio upside down": lambda: float(
                    np.exp(_log_likelihood(0.12) - _log_likelihood(0.105))
                ),
                "gave the difference of the logs, without np.exp": lambda: float(
                    _log_likelihood(0.105) - _log_likelihood(0.12)
                ),
            },
        ),
        "15.2": _simulated(
            0.015,
            {"name": "hr_S2", "top": 2},
            {
                "kept the old prior": {"top": 4.5},
                "averaged the draws without their weights": {"weighted": False},
                "gave the hazard ratio when Sick": {"name": "hr_S1"},
            },
        ),
        "15.3": _simulated(
            0.09,
            {"name": "p_S1S2", "sd": True, "times": 4},
            {
                UNCHANGED: {"times": 1},
                "divided the standard errors by 4, and not by 2": {"times": 16},
                "gave the mean": {"sd": False},
                "gave the standard deviation of the hazard ratio when Sick": {"name": "hr_S1"},
            },
        ),
        "15.4": _simulated(
            0.02,
            {"name": "hr_S1", "study": True},
            {
                "left out the new target": {"study": False},
                "used the death rate at 25, and not at 55": {"age": 25},
            },
        ),
        "15.5": Key(
            _best_ratio,
            {
                "averaged the two ratios of the old fit": partial(_best_ratio, shared=False),
                "kept the old upper limit of 4.5": lambda: 4.5,
            },
            tolerance=0.002,  # optimisers stop at slightly different points
        ),
    }
