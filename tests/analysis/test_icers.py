from fractions import Fraction
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cstm_core as cs


def table(points):
    points = points if isinstance(points, dict) else dict(zip("abcdefgh", points, strict=False))
    cost, effect = ({name: point[i] for name, point in points.items()} for i in (0, 1))
    return cs.icers(cost=cost, effect=effect)


@pytest.mark.parametrize(
    ("points", "status", "icers"),
    [
        ([(0, 0), (20, 1), (50, 2), (60, 4)], "ND ED ED ND", [15]),
        ([(5, 1), (0, 9), (7, 2)], "D ND D", []),
        ([(10, 1), (5, 1)], "D ND", []),
        ([(5, 1), (5, 2)], "D ND", []),
        ([(0, 0), (5, 1), (5, 1)], "ND ND D", [5]),
        ([(0, 0), (10, 1), (20, 2)], "ND ED ND", [10]),
        ([(0, 0), (0.1, 0.7), (0.3, 2.1)], "ND ED ND", [1 / 7]),
        ([(1, 0.3), (2, 0.1 + 0.2)], "ND D", []),
        ([(3, 3)], "ND", []),
        ({"Usual care": (0, 0), "Drug A + B": (8, 2)}, "ND ND", [4]),
    ],
)
def test_awkward_frontiers(points, status, icers):
    result = table(points)
    assert result["status"].sort_index().tolist() == status.split()
    assert result["icer"].dropna().tolist() == pytest.approx(icers)


POINTS = st.lists(st.tuples(st.integers(0, 12), st.integers(0, 6)), min_size=1, max_size=8)


@given(POINTS, st.randoms())
def test_frontier_agrees_with_brute_force_in_any_order(points, random):
    named = list(zip("abcdefgh", points, strict=False))
    slopes = {
        Fraction(a[0] - b[0], a[1] - b[1]) for a, b in combinations(points, 2) if a[1] != b[1]
    }
    edges = sorted({s for s in slopes if s > 0} | {0, 100})
    winners = {
        min(named, key=lambda item: (item[1][0] - (low + high) / 2 * item[1][1], item[0]))[0]
        for low, high in pairwise(edges)
    }
    result = table(dict(named))
    assert set(result.index[result["status"] == "ND"]) == winners
    random.shuffle(named)
    assert table(dict(named)).equals(result)


@pytest.mark.parametrize(
    ("cost", "effect", "quadrant", "icer", "words"),
    [
        (-100, -0.5, "south-west", 200, "200 saved per unit of effect lost"),
        (100, 0.5, "north-east", 200, "200 paid"),
        (-100, 0.5, "south-east", np.nan, "dominant"),
        (100, -0.5, "north-west", np.nan, "dominated"),
        (100, 0, "north", np.nan, "dominated"),
        (0, 0, "origin", np.nan, "the same"),
    ],
)
def test_quadrants(cost, effect, quadrant, icer, words):
    pair = cs.compare("new", "old", cost={"new": cost, "old": 0}, effect={"new": effect, "old": 0})
    assert (pair.quadrant, pair.icer) == (quadrant, pytest.approx(icer, nan_ok=True))
    assert words in pair.verdict


def test_bad_tables():
    with pytest.raises(cs.InputError, match="'b'"):
        cs.icers(cost={"a": 1, "b": 2}, effect={"a": 1})
    with pytest.raises(cs.InputError, match="cost of strategy 'a'"):
        cs.icers(cost={"a": np.nan}, effect={"a": 1})
