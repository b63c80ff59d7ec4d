"""Small models that between them use everything that the export can translate."""

from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy import special

import cstm_core as cs
from cstm_core import survival

RISKS = np.linspace(0.01, 0.2, 40)
BY_SEX = {"women": RISKS / 2, "men": RISKS / 3}
FRAME = pd.DataFrame({"q": RISKS / 4})
DATA = SimpleNamespace(grid=np.arange(60.0).reshape(20, 3))
LIFE = cs.LifeTable(ages=[50, 55, 60, 62], probabilities=[0.01, 0.02, 0.5, 1], end=80)
PARAMETERS = {
    "a": 0.3,
    "b": 1.7,
    "minus": -0.4,
    "zero": 0,
    "age": 56,
    "flag": True,
    "table": np.linspace(1, 3, 12),
    "matrix": np.arange(1.0, 37).reshape(12, 3) / 7,
    "cube": np.arange(1.0, 49).reshape(12, 2, 2),
    "order": [2, 0, 1, 1, 0, 2, 2, 1, 0, 1, 2, 0],
    "life": LIFE,
}


def paying(amounts, **settings):
    """A model with an outcome for each function of (p, t), so that each is compared alone."""
    rows = {"Alive": {"Alive": cs.REST, "Dead": 0.1}, "Dead": {"Dead": 1}}
    defaults = {
        "states": ["Alive", "Dead"],
        "strategies": ["Only"],
        "start": {"Alive": 1},
        "parameters": PARAMETERS,
        "transitions": lambda p, t, strategy: rows,
        "rewards": lambda p, t, strategy: {k: {"Alive": f(p, t)} for k, f in amounts.items()},
        "n_cycles": 8,
        "discount": 0.03,
    }
    return cs.Model(**defaults | settings)


def _in_place(p, t):
    amount = p.a
    amount += p.b
    amount *= 2
    return amount


ARITHMETIC = {
    "negated power": lambda p, t: -(p.b**2) - 3**p.a,
    "power of a negative": lambda p, t: (-p.b) ** 2 + (-2.0) ** t.cycle,
    "towers": lambda p, t: p.b**p.a**2 + (p.b**p.a) ** 3 + p.b**-p.a,
    "brackets": lambda p, t: p.a - (p.b - t.cycle) + p.a / (p.b / 3) / (p.b * 2) - -p.a * -2,
    "negated sums": lambda p, t: -(p.a + p.b) * -(p.a - t.cycle) + (+p.a) + -p.b,
    "zero to the zero": lambda p, t: p.zero**t.cycle + t.cycle**p.zero,
    "whole division": lambda p, t: t.cycle // 3 + (p.minus - t.cycle) // 2,
    "remainder": lambda p, t: t.cycle % 3 + (p.minus - t.cycle) % 2 + t.cycle % -3,
    "comparisons": lambda p, t: 1 * (t.cycle < 2) + 2 * (t.cycle <= 3) + 4 * (t.cycle > p.b),
    "equality": lambda p, t: 1 * (t.cycle == 2) + 2 * (t.cycle != 3) + 4 * (t.cycle >= 5),
    "a bare test": lambda p, t: t.cycle > p.b,
    "tests added": lambda p, t: (t.cycle > 1) + (t.cycle > 3),
    "single tests added": lambda p, t: (p.a > 0) + (p.b > 0),
    "a test compared": lambda p, t: np.maximum(t.cycle > 2, p.a) + ((t.cycle > 2) < 0.5),
    "logic": lambda p, t: ((t.cycle > 1) & ~(t.cycle > 5) | (t.cycle == 0)) ^ (t.cycle == 3),
    "a switch": lambda p, t: np.where(p.flag, p.a, p.b) + np.logical_and(p.flag, t.cycle),
    "in place": _in_place,
    "exp and log": lambda p, t: np.exp(p.a) + np.log(p.b) + np.expm1(p.a) + np.log1p(t.years),
    "other bases": lambda p, t: np.log2(p.b) + np.log10(p.b) + np.exp2(p.a),
    "roots": lambda p, t: np.sqrt(p.b) + np.square(p.minus) + np.reciprocal(p.b) + abs(p.minus),
    "waves": lambda p, t: np.sin(t.years) + np.cos(p.a * t.years) + np.tanh(p.minus),
    "floor and ceil": lambda p, t: np.floor(p.minus * t.cycle) + 3 * np.ceil(p.b * t.cycle),
    "round to even": lambda p, t: np.round(t.cycle / 2 - 2) * t.cycle + np.round(p.b / 3, 2),
    "astype": lambda p, t: (t.cycle * p.minus).astype(int) + (t.cycle > 2).astype(float),
    "limits": lambda p, t: np.minimum(t.cycle, p.b) + np.maximum(t.cycle, 3) * np.sign(p.minus),
    "clip": lambda p, t: np.clip(t.cycle, p.b, 5) + np.clip(t.cycle, None, 3) + t.years.clip(1),
    "no upper limit": lambda p, t: np.clip(t.cycle, p.b, np.inf),
    "select": lambda p, t: np.select([t.cycle < 2, t.cycle < 5], [p.a, t.cycle], p.b),
    "isin": lambda p, t: np.isin(t.cycle, [0, 4, 5]) * p.a,
    "like": lambda p, t: np.ones_like(t.years) + np.zeros_like(t.years) + np.full_like(t.years, 2),
    "a guarded quotient": lambda p, t: np.where(t.cycle > 0, p.a / t.cycle, 0),
    "through infinity": lambda p, t: np.minimum(p.b / t.cycle, 2) + np.exp(-(t.years**p.minus)),
    "an unused NaN": lambda p, t: np.where(t.cycle > 3, np.sqrt(t.cycle - 3.5 + p.a), p.b),
    "special": lambda p, t: special.expit(p.b) + special.logit(p.a) + special.ndtr(p.minus),
    "a long sum": lambda p, t: sum(p.a * i * t.cycle for i in range(1, 1200)) + p.b,
    "cycle length": lambda p, t: t.cycle_length * t.years,
}


def _random_amount(rng, depth):
    """A random tree of operators, to try the brackets in more orders than a person would."""
    if not depth:
        leaves = ["p.a", "p.b", "p.minus", "t.cycle", "t.years", "-1", "0", "1", "2.5"]
        return rng.choice(leaves)
    shapes = ["{} + {}", "{} - {}", "{} * {}", "{} * -{}", "{} + -{}", "-{}", "-{} ** 2"]
    shapes += ["{} / (1 + abs({}))", "(1 + abs({})) ** np.tanh({})", "np.where({} > 0.1234, {}, 3)"]
    parts = (f"({_random_amount(rng, depth - 1)})" for _ in range(2))
    return rng.choice(shapes).format(*parts)


_RNG = np.random.default_rng(3)
RANDOM = {str(i): eval(f"lambda p, t: 50 + {_random_amount(_RNG, 3)}") for i in range(80)}


def _curve(curve, p, t):
    return curve.probability(t.years, t.cycle_length, hazard_ratio=p.b) + curve.survival(t.years)


HELPERS = {
    "rate_to_prob": lambda p, t: cs.rate_to_prob(p.a * t.years, t.cycle_length),
    "prob_to_rate": lambda p, t: cs.prob_to_rate(p.a, years=p.b),
    "rescale_prob": lambda p, t: cs.rescale_prob(p.a, from_years=5, to_years=t.cycle_length),
    "hazard ratio": lambda p, t: cs.apply_hazard_ratio(p.a, p.b),
    "odds ratio": lambda p, t: cs.apply_odds_ratio(p.a, p.b),
    "discount_factor": lambda p, t: cs.discount_factor(p.a, t.years),
    "exponential": lambda p, t: _curve(survival.Exponential(rate=p.a), p, t),
    "Weibull": lambda p, t: _curve(survival.Weibull(shape=p.b, scale=5), p, t),
    "Gompertz": lambda p, t: _curve(survival.Gompertz(shape=p.minus, rate=p.a), p, t),
    "Gompertz from 0": lambda p, t: _curve(survival.Gompertz(shape=p.zero, rate=p.a), p, t),
    "log-normal": lambda p, t: _curve(survival.LogNormal(meanlog=p.b, sdlog=p.a), p, t),
    "log-logistic": lambda p, t: _curve(survival.LogLogistic(shape=p.b, scale=4), p, t),
    "own curve": lambda p, t: _curve(survival.Curve(lambda x: np.exp(p.b * np.log(x) - 3)), p, t),
}


def _helper(t, sex, scale=RISKS):
    return BY_SEX[sex][t.cycle] + scale[t.cycle + 1]


def _closure():
    local = RISKS**2
    return lambda p, t: local[t.cycle]


@dataclass(frozen=True)
class _Callable:
    table: np.ndarray

    def __call__(self, p, t):
        return self.table[t.cycle]


LOOKUPS = {
    "bands": lambda p, t: cs.lookup(p.age + t.years, {50: 1, 58: 2, 61: 5}),
    "bands of parameters": lambda p, t: cs.lookup(t.cycle, {0: p.a, 2: 7, 5: p.a * p.b}),
    "bands that vary": lambda p, t: cs.lookup(t.cycle, {0: p.a, 2: t.years, 5: p.b}),
    "a fixed band": lambda p, t: cs.lookup(3, {0: p.a, 2: p.b}),
    "life table": lambda p, t: p.life.probability(p.age + t.years, t.cycle_length),
    "an infinite rate": lambda p, t: cs.rate_to_prob(p.life.rate(p.age + t.cycle) * p.b),
    "one age": lambda p, t: p.life.rate(51),
    "all ages at once": lambda p, t: p.life.rate(np.arange(50, 60))[t.cycle],
    "a global life table": lambda p, t: LIFE.probability(50 + t.cycle),
    "array": lambda p, t: p.table[t.cycle] + p.table[0] + p.table[-1] * len(p.table),
    "index from p": lambda p, t: p.table[p.age - 54 + t.cycle],
    "from the end": lambda p, t: p.table[t.cycle - 1],
    "held": lambda p, t: p.table[np.minimum(3 * t.cycle, len(p.table) - 1)],
    "array arithmetic": lambda p, t: cs.rate_to_prob(p.table * p.a)[t.cycle],
    "slices and sums": lambda p, t: p.table[2:][t.cycle] / p.table.sum() + p.table @ p.table,
    "running total": lambda p, t: np.cumsum(p.table)[t.cycle] + np.mean(p.table),
    "array where": lambda p, t: np.where(p.table > 2, p.table, p.a)[t.cycle],
    "matrix": lambda p, t: p.matrix[t.cycle, 1] + p.matrix[2][0] + p.matrix[:, 2][t.cycle],
    "two indices": lambda p, t: p.matrix[t.cycle, t.cycle % 3] + p.cube[t.cycle, 1, 0],
    "an index from a table": lambda p, t: p.table[p.order[t.cycle]],
    "global": lambda p, t: RISKS[25 + t.cycle],
    "global with p": lambda p, t: RISKS[p.age - 50 + t.cycle] + (RISKS * p.a)[t.cycle],
    "helper": lambda p, t: _helper(t, "men"),
    "partial": partial(lambda table, p, t: table[t.cycle], RISKS * 5),
    "closure": _closure(),
    "object": _Callable(RISKS * 7),
    "attribute": lambda p, t: DATA.grid[t.cycle, 2],
    "pandas": lambda p, t: FRAME["q"].to_numpy()[t.cycle] + FRAME.loc[3:, "q"].values[t.cycle],
    "built inside": lambda p, t: np.arange(20)[t.cycle] + np.r_[RISKS[:3], RISKS][t.cycle],
    "built from p": lambda p, t: np.array([p.a, p.b, 3])[np.minimum(t.cycle, 2)],
    "interp": lambda p, t: np.interp(t.years, [1, 2.5, 6], [10, 30, 5]),
    "interp of p": lambda p, t: np.interp(t.years, [1, 3], [p.a, p.b], left=0, right=9),
    "digitize": lambda p, t: np.digitize(t.cycle, [2, 5]) + np.searchsorted([1, 4], t.cycle),
}


def _tunnel_transitions(p, t, strategy):
    worsen = survival.Weibull(shape=p.shape, scale=6).probability(t.years_in_state, t.cycle_length)
    die = p.die * (1 + t.cycle / 10)
    ill = p.ill * (0.5 if strategy == "Drug" else 1)
    return {
        "Well": {"Well": cs.REST, "Sick": ill, "Dead": die},
        "Sick": {"Sick": cs.REST, "Well": 0.1, "Worse": worsen * (1 - die) / 2, "Dead": die},
        # The root is not a number where t.in_state is past t.cycle, but no one can be there.
        "Worse": {"Worse": cs.REST, "Dead": die + np.sqrt(t.cycle - t.in_state) / 20},
        "Dead": {"Dead": 1},
    }


def _tunnel_rewards(p, t, strategy):
    first_year = np.where(t.in_state < 1, p.cost, p.cost / (2 + t.years_in_state))
    return {
        "cost": {
            cs.START: p.cost * (1 + t.cycle) if strategy == "Drug" else 0,
            "Sick": first_year,
            "Worse": first_year * (1 + t.years),
            ("Well", "Sick"): 100 + t.cycle,
            ("Sick", "Worse"): p.cost * t.in_state,
            ("Sick", "Sick"): 7,
            ("Sick", "Dead"): first_year,
            ("Dead", "Dead"): 1,
            ("Dead", "Well"): 999,
        },
        "qaly": {"Well": 1, "Sick": 0.8 - 0.01 * t.in_state, "Worse": 0.4},
    }


TUNNELS = cs.Model(
    states=["Well", "Sick", "Worse", "Dead"],
    strategies=["None", "Drug"],
    start={"Well": 600, "Sick": 300, "Worse": 100},
    parameters={"ill": 0.2, "die": 0.02, "shape": 1.4, "cost": 1500},
    transitions=_tunnel_transitions,
    rewards=_tunnel_rewards,
    n_cycles=7,
    discount={"cost": 0.06, "qaly": 0.015},
    tunnels={"Sick": 4, "Worse": 3},
)
