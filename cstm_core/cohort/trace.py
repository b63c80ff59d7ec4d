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
    arrows = [
        (held[source], held[target], np.broadcast_to(chance, (n, *chance.shape[1:])), stays)
        for source, target, chance, stays in moves
    ]
    for cycle in range(n):
        for source, target, chance, stays in arrows:
            flow, after = source[cycle] * chance[cycle], target[cycle + 1]
            if len(flow) == len(after) == 1:
                after += flow
            elif stays:  # a tunnel shifts along by one step, and its last step holds
                after[1:] += flow[:-1]
                after[-1] += flow[-1]
            else:  # everyone who arrives is new to the state
                after[0] += flow.sum(axis=0)
    return Cohort(held, moves)
