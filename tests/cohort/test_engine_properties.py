"""Random models, with ageing and tunnels, against a dense expanded matrix."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import build, total

import cstm_core as cs


@st.composite
def cases(draw):
    size, n = draw(st.integers(1, 4)), draw(st.integers(1, 7))
    lengths = draw(st.lists(st.integers(1, 5), min_size=size, max_size=size))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    # One array for each state, of cycle × time in state × destination.
    chances = [rng.dirichlet(np.ones(size), (n, length)) for length in lengths]
    return chances, rng.uniform(0.1, 100, size), rng.normal(size=(size, size))


def model_of(case, order=None):
    chances, start, pays = case
    names = [f"s{i}" for i in range(len(chances))]

    def rows(p, t):
        table = {}
        for name, chance in zip(names, chances, strict=True):
            step = np.minimum(t.in_state, chance.shape[1] - 1) if chance.shape[1] > 1 else 0
            row = {to: chance[t.cycle, step, j] for j, to in enumerate(names)}
            table[name] = row | {names[0]: cs.REST}
        return table

    amounts = {(a, b): pays[i, j] for i, a in enumerate(names) for j, b in enumerate(names)}
    return build(
        rows,
        amounts | dict(zip(names, pays[0], strict=True)),
        states=[names[i] for i in order or range(len(names))],
        start=dict(zip(names, start, strict=True)),
        tunnels={
            name: c.shape[1] for name, c in zip(names, chances, strict=True) if c.shape[1] > 1
        },
        n_cycles=len(chances[0]),
        discount=0.05,
    )


@given(cases())
def test_the_engine_matches_a_dense_matrix(case):
    chances, start, pays = case
    slots = [(i, k) for i, chance in enumerate(chances) for k in range(chance.shape[1])]
    owner = [i for i, _ in slots]
    rows, expected = [np.array([start[i] * (k == 0) for i, k in slots])], 0
    for cycle in range(len(chances[0])):
        matrix = np.zeros((len(slots), len(slots)))
        for row, (i, k) in enumerate(slots):
            for j, chance in enumerate(chances[i][cycle, k]):
                step = min(k + 1, chances[i].shape[1] - 1) if i == j else 0
                matrix[row, slots.index((j, step))] = chance
        rows.append(rows[-1] @ matrix)
        moves = (rows[-2][:, None] * matrix * pays[np.ix_(owner, owner)]).sum()
        held = (rows[-2] * 1.05 + rows[-1]) / 2 @ pays[0, owner]
        expected += (moves + held) / 1.05 ** (cycle + 1)
    model = model_of(case)
    assert np.allclose(model.run().trace(expanded=True), rows)
    assert total(model) == pytest.approx(expected)


@given(cases())
def test_the_cohort_is_conserved_and_the_dynamics_give_the_trace(case):
    result = model_of(case).run()
    trace, dynamics = result.trace().to_numpy(), result.dynamics()
    assert np.allclose(trace.sum(axis=1), case[1].sum())
    assert np.allclose(dynamics.sum(axis=1), trace)
    assert np.allclose(dynamics[1:].sum(axis=2), trace[:-1])
    assert 0 < result.lifetime_risk("s0").item() <= 1


@given(cases(), st.randoms())
def test_the_order_of_states_is_irrelevant(case, random):
    order = random.sample(range(len(case[0])), len(case[0]))
    one, other = model_of(case).run(), model_of(case, order).run()
    assert np.allclose(one.totals, other.totals)
    assert np.allclose(one.trace(), other.trace()[one.trace().columns])
