import math

import numpy as np
import pytest
from scipy import stats

import cstm_core as cs


def test_rates_and_probabilities():
    assert cs.rate_to_prob(0.5, years=2) == pytest.approx(1 - 1 / math.e)
    assert cs.prob_to_rate(0.75, years=2) == pytest.approx(math.log(2))
    assert cs.rate_to_prob(1e-18) == pytest.approx(1e-18, rel=1e-9, abs=0)
    assert cs.prob_to_rate(1) == math.inf
    assert cs.apply_odds_ratio(0.2, 2) == pytest.approx(1 / 3)
    assert cs.apply_hazard_ratio(0.5, 3) == pytest.approx(0.875)


def test_a_conversion_leaves_its_argument_alone():
    rates = np.array([0.1, 0.2])
    assert cs.rate_to_prob(rates) == pytest.approx([1 - math.exp(-0.1), 1 - math.exp(-0.2)])
    assert rates.tolist() == [0.1, 0.2]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cs.rate_to_prob(-0.1), "0 or more, but it is -0.1"),
        (lambda: cs.rate_to_prob([0.1, np.nan]), "nan"),
        (lambda: cs.prob_to_rate(20), "between 0 and 1"),
        (lambda: cs.rate_to_prob("0.1"), "must be a number"),
        (lambda: cs.cycle_weights("simson", 4), "Did you mean 'simpson'"),
        (lambda: cs.cycle_weights([1, 1], 4), "5 finite numbers"),
        (lambda: cs.lookup(30, {35: 1}), "30 is outside the table"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(cs.InputError, match=message):
        call()


@pytest.mark.parametrize("n", [2, 3, 4, 5, 74, 75])
def test_simpson_integrates_a_cubic_exactly(n):
    assert cs.cycle_weights("simpson", n) @ np.arange(n + 1.0) ** 3 == pytest.approx(n**4 / 4)


def test_darth_weights_fall_short_as_published():
    assert cs.cycle_weights("darth", 75).sum() == pytest.approx(74.67, abs=0.005)
    assert cs.cycle_weights("darth", 4).sum() == pytest.approx(3.33, abs=0.005)


CURVES = [
    (cs.survival.Exponential(rate=0.2), stats.expon(scale=5)),
    (cs.survival.Weibull(shape=1.5, scale=5), stats.weibull_min(1.5, scale=5)),
    (cs.survival.Gompertz(shape=0.1, rate=0.02), stats.gompertz(0.2, scale=10)),
    (cs.survival.Gompertz(shape=0, rate=0.2), stats.expon(scale=5)),
    (cs.survival.LogNormal(meanlog=1, sdlog=0.7), stats.lognorm(0.7, scale=math.e)),
    (cs.survival.LogLogistic(shape=2, scale=4), stats.fisk(2, scale=4)),
    (cs.survival.Curve(lambda years: years**2 / 18), stats.rayleigh(scale=3)),
]


@pytest.mark.parametrize(("curve", "reference"), CURVES)
def test_survival_curves_match_scipy(curve, reference):
    time = np.arange(0, 20, 0.25)
    expected = 1 - (reference.sf(time + 0.25) / reference.sf(time)) ** 0.6
    assert curve.probability(time, 0.25, hazard_ratio=0.6) == pytest.approx(expected)


def test_weibull_second_year():
    assert round(cs.survival.Weibull(shape=1.5, scale=5).probability(1), 4) == 0.1509


def test_a_falling_cumulative_hazard_is_refused():
    with pytest.raises(cs.InputError, match="rise in a cumulative hazard"):
        cs.survival.Curve(lambda years: -years).probability(1)


def test_life_table_from_arrays():
    table = cs.LifeTable(ages=[60, 61], probabilities=[0.19, 0.36])
    assert table.rate(60.9) == pytest.approx(-math.log(0.81))
    assert table.probability(61, years=0.5) == pytest.approx(0.2)
    for age in (59, 62, np.nan):
        with pytest.raises(cs.InputError):
            table.rate(age)
    with pytest.raises(cs.InputError, match="at age 61"):
        cs.LifeTable(ages=[60, 61], rates=[0.1, np.nan])
