import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cstm_core as cs


def of_benefits(draws=None, **benefits):
    effect = pd.DataFrame(benefits)
    return cs.PSA(cost=0 * effect, effect=effect, draws=draws)


def test_a_small_lead_is_a_win():
    psa = of_benefits(a=[1_000_000] * 3, b=[1_000_005] * 3)
    assert psa.ceac(1).loc[1].tolist() == [0, 1]


def test_exact_ties_share_a_draw():
    psa = of_benefits(a=[1, 2], b=[1, 0], c=[0, 0])
    assert psa.ceac(1).loc[1].tolist() == [0.75, 0.25, 0]


def test_evpi_and_expected_loss():
    psa = of_benefits(a=[10, 0], b=[0, 4])
    assert psa.evpi([1]).to_dict() == {1: 2}
    assert psa.expected_loss(1).loc[1].tolist() == [2, 5]
    people = cs.effective_population(per_year=100, years=2, discount=0.25)
    assert psa.evpi(1, population=people).item() == pytest.approx(2 * 180)


def test_two_switches_make_three_ranges():
    psa = cs.PSA(cost={"a": [0], "b": [10], "c": [40]}, effect={"a": [0], "b": [1], "c": [2]})
    assert psa.frontier().to_numpy().tolist() == [[0, 10], [10, 30], [30, np.inf]]
    assert psa.ceaf([0, 20, 50])["strategy"].tolist() == ["a", "b", "c"]


def test_the_frontier_follows_the_mean_not_the_likeliest_winner():
    best = of_benefits(a=[1, 1, 1], b=[0, 0, 9]).ceaf(1).loc[1]
    assert best.tolist() == ["b", pytest.approx(1 / 3)]


def test_summary():
    row = of_benefits(a=np.arange(101.0)).summary(0.9).loc["a", "effect"]
    assert row.tolist() == pytest.approx([50, 5, 95, np.sqrt(102 / 12)])


def test_bad_tables_are_refused():
    with pytest.raises(cs.InputError, match="2 rows but effect has 3"):
        cs.PSA(cost={"a": [1, 2]}, effect={"a": [1, 2, 3]})
    with pytest.raises(cs.InputError, match="column 'a', draw 1"):
        cs.PSA(cost={"a": [1, np.nan]}, effect={"a": [1, 2]})
    with pytest.raises(cs.InputError, match="same column names"):
        cs.PSA(cost={"a": [1]}, effect={"b": [1]})


@pytest.fixture(scope="module")
def normals():
    return pd.DataFrame(np.random.default_rng(3).normal(size=(100_000, 3)), columns=list("xyz"))


@pytest.mark.parametrize(("group", "sd"), [("x", 3), ("y", 4), (["x", "y"], 5)])
def test_evppi_of_a_linear_model(normals, group, sd):
    psa = of_benefits(normals, old=0, new=1 + normals @ [3, 4, 6])
    exact = sd * stats.norm.pdf(1 / sd) - stats.norm.sf(1 / sd)
    assert psa.evppi(group, 1).item() == pytest.approx(exact, rel=0.03)


def test_evppi_finds_curves_and_interactions(normals):
    curved = of_benefits(normals, old=0, new=normals.x**2 - 1 + normals.z)
    assert curved.evppi("x", 1).item() == pytest.approx(2 * stats.norm.pdf(1), rel=0.03)
    product = of_benefits(normals, old=0, new=normals.x * normals.y + normals.z)
    assert product.evppi(["x", "y"], 1).item() == pytest.approx(1 / np.pi, rel=0.03)
    assert product.evppi("x", 1).item() < 0.01
