"""The cohort trace, for a whole batch of draws at once. This is the only loop over time."""

from typing import Any

import numpy as np

from cstm_core.basics.values import Array
from cstm_core.cohort.definition import Definition, steps
from cstm_core.cohort.moves import Move


class Cohort:
    """Where one strategy's cohort is at every time point, and the moves that take it there."""

    def __init__(self, model: Definition, moves: list[Move]) -> None:
        self.model, self.moves = model, moves
        self.sums: dict[Any, Array] = {}  # discounted, for Payments to reuse
        self._held: dict[str, Array] = {}
        # Nothing else depends on a state that no one leaves, and a PSA seldom counts the dead.
        # So such a state is followed only when it is asked for.
        left = {move.source for move in moves if move.source != move.target}
        self._follow([state for state in model.states if state in left])

    def held(self, state: str) -> Array:
        """The people in a state: time point × time in state × draw."""
        if state not in self._held:
            self._follow([state])
        return self._held[state]

    def trace(self) -> Array:
        """Time point × state × draw."""
        return np.stack([self.held(state).sum(axis=1) for state in self.model.states], axis=1)

    def _follow(self, states: list[str]) -> None:
        model, n = self.model, self.model.n_cycles
        draws = max(move.probability.shape[2] for move in self.moves)
        new = {state: np.zeros((n + 1, steps(model, state), draws)) for state in states}
        for state, people in new.items():
            people[0, 0] = model.start.get(state, 0)
        # Each arrow is cut into its cycles once, so that the loop does nothing but arithmetic.
        rows = {state: list(people) for state, people in (self._held | new).items()}
        arrows = [
            (rows[source], rows[target], _by_cycle(chance, n), stays)
            for source, target, chance, stays in self.moves
            if target in new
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
        self._held |= new


def _by_cycle(chance: Array, n: int) -> list[Any]:
    """A probability for each of the n cycles, as a plain number if it can be."""
    cycles = chance.ravel().tolist() if chance[0].size == 1 else list(chance)
    return cycles if len(cycles) == n else cycles * n
