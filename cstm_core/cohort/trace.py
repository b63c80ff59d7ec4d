"""The cohort trace, for a whole batch of draws at once. This is the only loop over time."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cstm_core.basics.values import Array
from cstm_core.cohort.definition import Definition, steps
from cstm_core.cohort.moves import Move


@dataclass
class Cohort:
    """Where one strategy's cohort is at every time point, and the moves that took it there."""

    held: dict[str, Array]  # for each state: time point × time in state × draw
    moves: list[Move]
    sums: dict[Any, Array] = field(default_factory=dict)  # discounted, for Payments to reuse

    def trace(self) -> Array:
        """Time point × state × draw."""
        return np.stack([people.sum(axis=1) for people in self.held.values()], axis=1)


def advance(model: Definition, moves: list[Move]) -> Cohort:
    """Follow the cohort from its start to the last cycle."""
    n, draws = model.n_cycles, max(move.probability.shape[2] for move in moves)
    held = {state: np.zeros((n + 1, steps(model, state), draws)) for state in model.states}
    for state, size in model.start.items():
        held[state][0, 0] = size
    # Each arrow is cut into its cycles once, so that the loop does nothing but arithmetic.
    rows = {state: list(people) for state, people in held.items()}
    arrows = [
        (rows[source], rows[target], _by_cycle(chance, n), stays)
        for source, target, chance, stays in moves
    ]
    for cycle in range(n):
        for source, target, chance, stays in arrows:
            flow = source[cycle] if chance is None else source[cycle] * chance[cycle]
            after = target[cycle + 1]
            if len(flow) == len(after) == 1:
                after += flow
            elif stays:  # a tunnel shifts along by one step, and its last step holds
                after[1:] += flow[:-1]
                after[-1] += flow[-1]
            else:  # everyone who arrives is new to the state
                after[0] += flow.sum(axis=0)
    return Cohort(held, moves)


def _by_cycle(chance: Array, n: int) -> list[Any] | None:
    """A probability for each of the n cycles, as a plain number if it can be. None if certain."""
    if chance.size == 1 and chance.item() == 1:
        return None
    cycles = chance.ravel().tolist() if chance[0].size == 1 else list(chance)
    return cycles if len(cycles) == n else cycles * n
