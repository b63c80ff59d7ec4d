"""The answers of chapter 9, from closed forms or from `longhand`."""

from math import exp, log
from typing import Any

from cstm_core.course.answers.key import (
    NO_DISCOUNT,
    RATE_AS_PROBABILITY,
    UNCHANGED,
    Key,
    known,
    varied,
)
from cstm_core.course.answers.longhand import continuous_years, icer_of_b, total

YEARLY = "used the yearly model of exercise 2.5"

UTILITIES = [1, 0.75, 0.5]


def _qalys(**changes: Any) -> float:
    return float(continuous_years(**changes) @ UTILITIES)


def _exact_icer() -> float:
    """B against the standard of care, in continuous time."""
    old, new = continuous_years(), continuous_years(worsen=0.105 * 0.6)
    cost = new @ [2000, 4000 + 13_000, 15_000 + 13_000] - old @ [2000, 4000, 15_000]
    return float(cost / ((new - old) @ UTILITIES))


def keys() -> dict[str, Key]:
    """Every exercise, by its number."""
    either = 1 - exp(-0.5)
    kept = exp(-0.1) / 1.03  # what is left of a discounted life after one year
    return {
        "9.1": known(
            0.3 / 0.5 * either,
            {
                "converted the rate by itself": 1 - exp(-0.3),
                RATE_AS_PROBABILITY: 0.3,
                "gave the probability of either event": either,
                "gave the probability that death comes first": 0.2 / 0.5 * either,
                "gave the stroke's share, with no limit of one year": 0.3 / 0.5,
                "conditioned on surviving the whole year, as if death always came first": (
                    exp(-0.2) * (1 - exp(-0.3))
                ),
            },
        ),
        "9.2": known(
            1 / (0.1 + log(1.03)),
            {
                NO_DISCOUNT: 10,
                "used 0.03 where log(1.03) belongs": 1 / 0.13,
                "subtracted the discount rate, where you should add it": 1 / (0.1 - log(1.03)),
                "discounted all ten years by ten years": 10 / 1.03**10,
                "counted yearly cycles at their start": 1 / (1 - kept),
                "counted yearly cycles at their end": kept / (1 - kept),
                "used yearly cycles with the half-cycle correction": 1 / (1 - kept) - 0.5,
            },
        ),
        "9.3": varied(
            icer_of_b,
            {"n": 300, "years": 0.25, "weights": "simpson"},
            {
                "kept 75 cycles, which now cover under 19 years": {"n": 75},
                "kept cycles of a year, and ran 300 of them": {"years": 1},
                "kept the 75 yearly cycles": {"n": 75, "years": 1},
                "used three cycles a year, not cycles of three months": {"n": 225, "years": 1 / 3},
                "used the model with competing rates, not the tutorial's": _exact_icer,
            },
        ),
        "9.4": varied(
            _qalys,
            {"back": 0.2},
            {
                UNCHANGED: {"back": 0},
                "turned the rate into a probability, where the model wants a rate": {
                    "back": 1 - exp(-0.2)
                },
                "sent them back to Healthy, not to Sick": {"back": 0, "back_to_h": 0.2},
                YEARLY: lambda: total("qaly", back=1 - exp(-0.2), weights="half"),
                f'{YEARLY} (with correction="darth")': lambda: total(
                    "qaly", back=1 - exp(-0.2), weights="darth"
                ),
                NO_DISCOUNT: {"discount": 0},
            },
        ),
    }
