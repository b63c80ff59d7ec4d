"""The course's models as plain loops, for the answer key.

They share no code with the engine. So when a chapter's solution passes the checker, two
separate calculations have agreed.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import scipy
from numpy.typing import NDArray

from cstm_core.published import authors_draws, us_life_table

Array: TypeAlias = NDArray[Any]

STRATEGIES = ("SoC", "A", "B", "AB")
ONE_OFFS = {"age": 25, "ic_HS1": 1000, "du_HS1": 0.01, "ic_D": 2000}  # the model of chapter 5


def annuity(first: int, last: int, rate: float) -> float:
    """The present value of 1 a year, from the first year to the last."""
    return sum((1 + rate) ** -year for year in range(first, last + 1))


def walk(matrix: Callable[[int], Any], n: int) -> Array:
    """The trace of a cohort that starts in the first state. Diagonals are filled in."""
    rows = [np.eye(len(matrix(0)))[0]]
    for cycle in range(n):
        moves = np.array(matrix(cycle), dtype=float)
        rows.append(rows[-1] @ (moves + np.diag(1 - moves.sum(axis=1))))
    return np.array(rows)


def weights(kind: str, n: int, discount: float, years: float = 1) -> Array:
    """The discounted years for which each row of a trace counts."""
    inner = {"darth": [2 / 3, 4 / 3], "simpson": [4 / 3, 2 / 3]}.get(kind, [1, 1])
    ends = {"start": (1, 0), "end": (0, 1), "all": (1, 1), "half": (0.5, 0.5)}
    first, last = ends.get(kind, (1 / 3, 1 / 3))
    counts = np.array([first, *(inner * n)[: n - 1], last])
    if kind == "simpson" and n % 2 == 1:  # the last three cycles take the 3/8 rule
        counts[-4:] = [1 / 3 + 3 / 8, 9 / 8, 9 / 8, 3 / 8]
    return np.asarray(counts * years / (1 + discount) ** (np.arange(n + 1) * years))


def three_state(
    hs: float = 0.2, hd: float = 0.05, sh: float = 0, sd: float = 0.15, n: int = 60
) -> Array:
    """The trace of the Healthy, Sick, Dead model."""
    return walk(lambda _: [[0, hs, hd], [sh, 0, sd], [0, 0, 0]], n)


def sick_sicker(strategy: str = "SoC", **changes: Any) -> dict[str, Any]:
    """Either tutorial's model. With `age` the inputs are probabilities, and without it rates.

    Values may be arrays of draws. `worsen` lists the probability for each year spent in S1.
    `growth(cycle)` multiplies the probability of falling sick. `back` is the probability that
    the Sicker return to Sick, among those who survive the cycle unless `back_if_alive` is false.
    """
    p = {"n": 75, "years": 1, "age": None, "weights": "darth", "d_cost": 0.03, "d_qaly": 0.03}
    v: dict[str, Any] = p | {"hr_S1": 3, "hr_S2": 10, "hr_S1S2_trtB": 0.6, "effect_years": np.inf}
    v |= {"c_H": 2000, "c_S1": 4000, "c_S2": 15000, "c_trtA": 12000, "c_trtB": 13000}
    v |= {"u_H": 1, "u_S1": 0.75, "u_S2": 0.5, "u_trtA": 0.95, "growth": lambda cycle: 1}
    v |= {"back": 0, "back_if_alive": True, "back_to_H": 0, "effect_from": 0, "c_second_S2": 0}
    v |= {"ic_HS1": 0, "du_HS1": 0, "ic_D": 0, "ic_S1S2": 0, "c_first_S2": 0} | changes
    n, dt = v["n"], v["years"]
    inputs = {"p_HS1": 0.15, "p_S1H": 0.5, "p_S1S2": 0.105}
    v = {k: x if v["age"] else 1 - np.exp(-x * dt) for k, x in inputs.items()} | v
    rates = us_life_table().rate(v["age"] + np.arange(n)) if v["age"] else np.full(n, 0.002 * dt)
    w_cost, w_qaly = (weights(v["weights"], n, v[d], dt) for d in ("d_cost", "d_qaly"))
    drugs = v["c_trtA"] * ("A" in strategy) + v["c_trtB"] * ("B" in strategy)
    u_s1 = v["u_trtA" if "A" in strategy else "u_S1"]
    worsen = v.get("worsen", [v["p_S1S2"]])
    h, s1, s2, new_to_s2 = 1.0, [0.0] * len(worsen), 0.0, 0.0
    cost, qaly, trace = w_cost[0] * v["c_H"], w_qaly[0] * v["u_H"], [(1.0, 0.0, 0.0)]
    for cycle, rate in enumerate(rates):
        alive, s2_at_start = h + sum(s1) + s2, s2
        s2_survival = np.exp(-rate * v["hr_S2"])
        h, s2 = h * np.exp(-rate), s2 * s2_survival
        s1 = [step * np.exp(-rate * v["hr_S1"]) for step in s1]
        deaths = alive - h - sum(s1) - s2
        slowed = "B" in strategy and v["effect_from"] <= cycle < v["effect_years"]
        ratio = v["hr_S1S2_trtB"] if slowed else 1
        back = v["back"] * (s2 if v["back_if_alive"] else s2_at_start)
        cured = v["back_to_H"] * s2
        worse = [step * (1 - (1 - q) ** ratio) for step, q in zip(s1, worsen, strict=True)]
        onset = h * v["p_HS1"] * v["growth"](cycle)
        h = h - onset + sum(s1) * v["p_S1H"] + cured
        stay = [step * (1 - v["p_S1H"]) - lost for step, lost in zip(s1, worse, strict=True)]
        s1 = [onset + back, *stay[:-1]]
        s1[-1] = s1[-1] + stay[-1]
        s2 = s2 - back - cured + sum(worse)
        spent = h * v["c_H"] + sum(s1) * (v["c_S1"] + drugs) + s2 * (v["c_S2"] + drugs)
        spent = spent + onset * v["ic_HS1"] + deaths * v["ic_D"]
        spent = spent + new_to_s2 * s2_survival * v["c_second_S2"]
        new_to_s2 = sum(worse)
        cost = cost + w_cost[cycle + 1] * (spent + new_to_s2 * (v["ic_S1S2"] + v["c_first_S2"]))
        lived = h * v["u_H"] + sum(s1) * u_s1 + s2 * v["u_S2"] - onset * v["du_HS1"]
        qaly = qaly + w_qaly[cycle + 1] * lived
        trace.append((h, sum(s1), s2))
    return {"cost": cost, "qaly": qaly, "trace": trace}


def gain_of_b(**changes: Any) -> tuple[float, float]:
    """The extra cost and QALYs of strategy B over the standard of care."""
    old, new = sick_sicker("SoC", **changes), sick_sicker("B", **changes)
    return new["cost"] - old["cost"], new["qaly"] - old["qaly"]


def icer_of_b(**changes: Any) -> float:
    """The ICER of strategy B against the standard of care."""
    cost, qaly = gain_of_b(**changes)
    return cost / qaly


def total(outcome: str, **changes: Any) -> float:
    """One strategy's cost or QALYs. It is the standard of care, unless `strategy` is given."""
    return float(sick_sicker(**changes)[outcome])


def benefits(wtp: float, change: Callable[[Any], Any] = lambda draws: draws) -> Array:
    """Net benefit on the authors' draws, strategy × draw."""
    draws = {name: column.to_numpy() for name, column in change(authors_draws()).items()}
    runs = [sick_sicker(strategy, age=25, **draws) for strategy in STRATEGIES]
    return np.array([wtp * run["qaly"] - run["cost"] for run in runs])


def continuous_years(
    worsen: float = 0.105, back: float = 0, back_to_h: float = 0, discount: float = 0.03
) -> Array:
    """Sick-Sicker's discounted years in H, S1 and S2, in continuous time.

    `back` is the rate from Sicker to Sick, and `back_to_h` from Sicker to Healthy.
    """
    rates = np.array([[0, 0.15, 0], [0.5, 0, worsen], [back_to_h, back, 0]])
    a = rates - np.diag(rates.sum(axis=1) + np.array([0.002, 0.006, 0.02]) + np.log1p(discount))
    return np.asarray(np.linalg.solve(a, scipy.linalg.expm(75 * a) - np.eye(3))[0])


def briggs_trace(effect: float = 0, age: int = 55) -> Array:
    """Asymptomatic, progressive, dead of the disease, and dead of other causes."""
    natural = [0.0017, 0.0044, 0.0138, 0.0379, 0.0912, 0.1958]

    def matrix(cycle: int) -> Any:
        die = natural[min((age + cycle - 35) // 10, 5)]
        return [[0, 0.01 * (cycle + 1) * (1 - effect), 0, die], [0, 0, 0.15, die], [0] * 4, [0] * 4]

    return walk(matrix, 45)


def briggs_icer(
    price: float = 1000,
    d_cost: float = 0.06,
    d_qaly: float = 0.06,
    age: int = 55,
    kind: str = "end",
) -> float:
    """The drug's cost per QALY in Briggs and Sculpher's model."""
    old, new = briggs_trace(0, age), briggs_trace(0.5, age)
    yearly = new @ [500 + price, 3000, 0, 0] - old @ [500, 3000, 0, 0]
    deaths = weights("start", 45, d_cost)[:-1] @ np.diff(new[:, 2] - old[:, 2])
    cost = weights(kind, 45, d_cost) @ yearly + 1000 * deaths
    return float(cost / (weights(kind, 45, d_qaly) @ (new - old) @ [0.95, 0.75, 0, 0]))


def hiv_icer(
    d_cost: float = 0.06,
    d_effect: float = 0,
    works: int = 2,
    paid: int = 2,
    quality: tuple[float, ...] = (1, 1, 1),
    dying: tuple[float, ...] = (0, 0, 0),
    dead: float = 0,
) -> float:
    """The cost of combination therapy for each unit of effect.

    `dying` is the cost of a death from each of A, B and C, and `dead` is the cost of a year in D.
    """
    counts = np.array([[1251, 350, 116, 17], [0, 731, 512, 15], [0, 0, 1312, 437], [0, 0, 0, 1]])
    exits = np.triu(counts / counts.sum(axis=1, keepdims=True), 1)
    old = walk(lambda _: exits, 20)
    new = walk(lambda cycle: exits * (0.509 if cycle < works else 1), 20)
    yearly = (new - old)[:, :3] @ (np.array([2756, 3052, 9007]) + 2278)
    yearly[1 : paid + 1] += 2086.5 * (1 - new[1 : paid + 1, 3])
    slowing = np.where(np.arange(20) < works, 0.509, 1)
    last_care = exits[:3, 3] * dying
    yearly[1:] += slowing * (new[:-1, :3] @ last_care) - old[:-1, :3] @ last_care
    yearly += dead * (new - old)[:, 3]
    effect = weights("end", 20, d_effect) @ (new - old)[:, :3] @ quality
    return float(weights("end", 20, d_cost) @ yearly / effect)
