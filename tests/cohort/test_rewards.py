import numpy as np
import pytest
from models import DRUG, build, total

import cstm_core as cs

CORRECTIONS = ["start", "end", "half-cycle", "simpson"]
STILL = {"A": {"A": 1}}
LEAVES = {"A": {"B": 1}, "B": {"B": 1}}


def test_the_drug_model_against_geometric_series():
    model = DRUG.replace(correction="start", n_cycles=600)
    healthy = 1 / (1 - 0.75 / 1.03)
    onsets = healthy * 0.2 / 1.03
    sick = onsets / (1 - 0.85 / 1.03)
    expected = [500 * healthy + 2500 * sick + 1000 * onsets, healthy + 0.6 * sick]
    assert model.run().totals.loc["Usual care"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("correction", CORRECTIONS)
@pytest.mark.parametrize("clock", ["cycle", "in_state"])
@pytest.mark.parametrize("n", [1, 6, 7])
def test_a_reward_that_is_on_for_k_cycles_totals_k(correction, clock, n):
    settings = {"n_cycles": n, "cycle_length": 0.25, "tunnels": {"A": n + 1}}
    for first in range(n):
        for last in range(first, n):
            model = build(
                STILL,
                lambda p, t: {"A": (t[clock] >= p.first) & (t[clock] <= p.last)},
                parameters={"first": first, "last": last},
                correction=correction,
                **settings,
            )
            assert total(model) == pytest.approx((last - first + 1) * 0.25)


@pytest.mark.parametrize("correction", CORRECTIONS[:3])
def test_those_who_arrive_get_a_first_year_reward_once(correction):
    first_year = lambda p, t: {"B": t.in_state == 0}  # noqa: E731
    assert total(build(LEAVES, first_year, tunnels={"B": 2}, correction=correction)) == 1


@pytest.mark.parametrize("correction", CORRECTIONS)
@pytest.mark.parametrize("key", [("A", "B"), cs.START])
def test_one_off_amounts_are_never_scaled(correction, key):
    model = build(LEAVES, {key: 4}, start={"A": 1000}, cycle_length=1 / 12, correction=correction)
    assert total(model) == pytest.approx(4000)


def test_when_one_off_amounts_are_discounted():
    model = build(LEAVES, {("A", "B"): 1.1, cs.START: 10}, discount=0.1)
    assert total(model) == pytest.approx(11)
    assert total(model.replace(event_timing="start")) == pytest.approx(11.1)


def test_month_120_is_discounted_at_the_annual_rate():
    settings = {"n_cycles": 120, "cycle_length": 1 / 12, "discount": 0.03, "correction": "end"}
    model = build(STILL, lambda p, t: {"A": 12 * (t.cycle == 119)}, **settings)
    assert round(total(model), 5) == 0.74409


def test_discount_rates_go_with_their_outcomes():
    model = build(STILL, n_cycles=1, correction="end", discount={"qaly": 0, "cost": 0.06})
    model = model.replace(rewards=lambda p, t, s: {"cost": {"A": 106}, "qaly": {"A": 1}})
    assert model.run().totals.loc["Only"].to_dict() == pytest.approx({"cost": 100, "qaly": 1})


def test_explicit_weights():
    model = build({"A": {"A": 0.5, "B": 0.5}, "B": {"B": 1}}, {"A": 1}, n_cycles=2)
    assert total(model.replace(correction=[2, 0, 8])) == pytest.approx(2 + 8 * 0.25)


def test_whole_years_are_whole():
    model = build(STILL, lambda p, t: {"A": t.years < 1}, cycle_length=1 / 49, n_cycles=98)
    assert total(model) == pytest.approx(1)


def test_a_base_case_follows_the_same_arithmetic_as_a_psa():
    model = build(STILL, lambda p, t: {"A": np.where(~(p.a > 0), 1, 3)}, parameters={"a": 1})
    for value, expected in [(1, 30), (0.5, 30), (-1, 10)]:
        assert total(model, a=value) == expected
        assert model.evaluate({"a": [value]}).iloc[0, 0] == expected


def test_changing_p_in_place_does_not_reach_the_next_strategy():
    def rewards(p, t, strategy):
        cost = p.c_sick
        cost += 100
        return {"cost": {"Sick": cost}}

    totals = DRUG.replace(rewards=rewards).evaluate({"c_sick": [1.0, 2.0], "rr_drug": [1, 1]})
    assert np.allclose(totals["cost", "Drug"], totals["cost", "Usual care"])


def test_a_state_that_no_one_leaves_is_paid_for_in_a_psa():
    model = build(
        lambda p, t: {"A": {"A": cs.REST, "B": p.q}, "B": {"B": 1}},
        {"B": 1},
        states=["A", "B"],
        start={"A": 1, "B": 2},
        parameters={"q": 0.5},
        correction="end",
    )
    q = np.array([0.1, 0.5, 1])
    expected = 30 - (1 - q) * (1 - (1 - q) ** 10) / q
    assert model.evaluate({"q": q})["x", "Only"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("key", ["A", "B", ("A", "A"), ("A", "B"), cs.START])
@pytest.mark.parametrize("by_cycle", [False, True])
def test_an_infinite_amount_is_refused_even_if_no_one_receives_it(key, by_cycle):
    model = build(
        {"A": {"A": 1}, "B": {"B": 1}},
        lambda p, t: {key: 1 / p.size + (t.cycle if by_cycle else 0)},
        parameters={"size": 1},
    )
    with pytest.raises(ValueError, match=r"amount for .* is inf.* 2 of 4 draws, first in draw 1"):
        model.evaluate({"size": [1.0, 0, 2, 0]})


def test_a_total_that_overflows_is_refused():
    model = build(STILL, lambda p, t: {"A": p.amount}, parameters={"amount": 1e308})
    with pytest.raises(ValueError, match="'Only': the total of 'x' is too large"):
        model.run()
    with pytest.raises(ValueError, match=r"too large.* 1 of 3 draws, first in draw 2"):
        model.evaluate({"amount": [1, 2, 1e308]})
