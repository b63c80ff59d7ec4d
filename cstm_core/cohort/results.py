"""The result of one run of a model."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cstm_core.analysis import cea
from cstm_core.basics.values import Array
from cstm_core.basics.weights import Correction, cycle_weights
from cstm_core.cohort.calls import Names, ask_transitions
from cstm_core.cohort.definition import MAX_CELLS, Definition, require_within, step_names
from cstm_core.cohort.engine import Engine
from cstm_core.cohort.moves import checked_moves
from cstm_core.cohort.trace import Cohort
from cstm_core.display import Displayed
from cstm_core.errors import InputError, listing, require_known

States: TypeAlias = str | Sequence[str]


class Result(Displayed):
    """What `Model.run` returns. A model with one strategy need not name it in any method.

    Attributes
    ----------
    totals : DataFrame
        Strategy × outcome, discounted, for the whole cohort in `start`.
    model : Model
        The model that was run.
    """

    def __init__(self, model: Definition, values: Mapping[str, Any]) -> None:
        self.model, self._values, self._engine = model, values, Engine(model)
        self._cohorts = dict(self._engine.cohorts(values))
        totals = self._engine.totals(values, self._cohorts.items())
        self.totals = pd.DataFrame(
            {outcome: [total.item() for total in row.values()] for outcome, row in totals.items()},
            index=pd.Index(model.strategies, name="strategy"),
        )
        self._size = sum(model.start.values())
        self._times = pd.RangeIndex(model.n_cycles + 1, name="cycle")

    def _sections(self) -> list[tuple[str, pd.DataFrame]]:
        who = "per person" if abs(self._size - 1) < 1e-9 else f"for {self._size:,.10g} people"
        return [(f"Totals over {self.model.n_cycles:,} cycles, {who}", self.totals)]

    def _cohort(self, strategy: str | None) -> Cohort:
        if strategy is None and len(self._cohorts) > 1:
            raise InputError(f"Name a strategy: {listing(self._cohorts)}.")
        name = self.model.strategies[0] if strategy is None else strategy
        require_known("strategy", [name], self._cohorts)
        return self._cohorts[name]

    def trace(self, strategy: str | None = None, *, expanded: bool = False) -> pd.DataFrame:
        """The cohort in each state (columns) after 0 to n cycles (rows).

        With ``expanded=True`` a tunnel has a column for each `t.in_state`: ``S1[0]``, ``S1[1]``.
        """
        cohort = self._cohort(strategy)
        if not expanded:
            return pd.DataFrame(cohort.trace()[..., 0], self._times, list(self.model.states))
        names = [name for state in self.model.states for name in step_names(self.model, state)]
        people = np.hstack([cohort.held(state) for state in self.model.states])
        return pd.DataFrame(people[..., 0], self._times, names)

    def matrix(
        self, strategy: str | None = None, *, cycle: int = 0, in_state: int = 0
    ) -> pd.DataFrame:
        """The transition matrix, from (rows) × to (columns), at one `t.cycle` and `t.in_state`."""
        if cycle not in range(self.model.n_cycles) or in_state not in range(int(cycle) + 1):
            raise InputError(
                f"cycle must be from 0 to {self.model.n_cycles - 1}, and in_state from 0 to the "
                f"cycle. They are {cycle!r} and {in_state!r}."
            )
        states = pd.Index(self.model.states)
        matrix = pd.DataFrame(0.0, states.rename("from"), states.rename("to"))
        for source, target, chance, _ in self._cohort(strategy).moves:
            at = np.minimum([int(cycle), int(in_state), 0], np.array(chance.shape) - 1)
            matrix.loc[source, target] += chance[tuple(at)]
        return matrix

    def dynamics(self, strategy: str | None = None) -> Array:
        """Who moved where: an array of time × from × to, with states in the model's order.

        Slice t holds the moves that end at time point t, and slice 0 has the starting cohort on
        its diagonal. So ``dynamics.sum(axis=1)`` is the trace.
        """
        cohort, states = self._cohort(strategy), self.model.states
        shape = (len(self._times), len(states), len(states))
        require_within(int(np.prod(shape)), MAX_CELLS, "cells (time points × states × states)")
        array = np.zeros(shape)
        array[0] = np.diag([self.model.start.get(state, 0) for state in states])
        for source, target, chance, _ in cohort.moves:
            flow = (cohort.held(source)[:-1] * chance).sum(axis=(1, 2))
            array[1:, states.index(source), states.index(target)] += flow
        return array

    # Cost-effectiveness

    def _outcomes(self, cost: str, effect: str) -> dict[str, Any]:
        require_outcomes([cost, effect], self.totals.columns)
        return {"cost": self.totals[cost], "effect": self.totals[effect]}

    def icers(self, *, cost: str = "cost", effect: str = "qaly") -> pd.DataFrame:
        """The efficient frontier and its ICERs, as `cstm_core.icers` gives them."""
        return cea.icers(**self._outcomes(cost, effect))

    def net_benefit(self, wtp: float, *, cost: str = "cost", effect: str = "qaly") -> pd.DataFrame:
        """Net monetary and health benefit, as `cstm_core.net_benefit` gives them."""
        return cea.net_benefit(**self._outcomes(cost, effect), wtp=wtp)

    def compare(
        self, strategy: str, comparator: str, *, cost: str = "cost", effect: str = "qaly"
    ) -> cea.Comparison:
        """One strategy against another, as `cstm_core.compare` gives it."""
        return cea.compare(strategy, comparator, **self._outcomes(cost, effect))

    # Epidemiology. All of it is undiscounted, and per person.

    def _among(self, states: States) -> Array:
        """True for each of the model's states that is one of `states`."""
        names = [states] if isinstance(states, str) else list(states)
        require_known("state", names, self.model.states)
        return np.array([state in names for state in self.model.states])

    def _dead(self, dead: States | None) -> Array:
        if dead is None:
            moves = [move for cohort in self._cohorts.values() for move in cohort.moves]
            left = {m.source for m in moves if m.source != m.target and m.probability.any()}
            dead = [state for state in self.model.states if state not in left]
            if len(dead) != 1:
                raise InputError(
                    "Say which states are death, with dead=. "
                    f"The states that no one leaves are: {listing(dead)}."
                )
        return self._among(dead)

    def _share(self, among: Array) -> pd.DataFrame:
        shares = {name: c.trace()[:, among, 0].sum(axis=1) for name, c in self._cohorts.items()}
        return pd.DataFrame(shares, self._times).rename_axis(columns="strategy") / self._size

    def _flow(self, sources: Array, targets: Array) -> pd.DataFrame:
        flows = {
            name: self.dynamics(name)[1:, sources][:, :, targets].sum(axis=(1, 2))
            for name in self._cohorts
        }
        return pd.DataFrame(flows, self._times[1:]).rename_axis(columns="strategy") / self._size

    def survival(self, *, dead: States | None = None) -> pd.DataFrame:
        """The share alive, time × strategy. `dead` defaults to the one state that no one leaves."""
        return self._share(~self._dead(dead))

    def life_expectancy(
        self, *, dead: States | None = None, correction: Correction | None = None
    ) -> pd.Series:
        """Years lived within the model's horizon, under its own correction unless you give one."""
        chosen = self.model.correction if correction is None else correction
        weights = cycle_weights(chosen, self.model.n_cycles) * self.model.cycle_length
        return self.survival(dead=dead).T.dot(weights).rename("life_expectancy")

    def prevalence(self, states: States, *, dead: States | None = None) -> pd.DataFrame:
        """The share of the living who are in `states`, time × strategy. NaN once all are dead."""
        alive = ~self._dead(dead)
        return self._share(self._among(states) & alive) / self._share(alive)

    def incidence(self, states: States, *, dead: States | None = None) -> pd.DataFrame:
        """The share of those at risk who enter `states` in cycles 1 to n, for each strategy.

        At risk are those alive, and not in `states`, as the cycle opens.
        """
        targets = self._among(states)
        at_risk = ~targets & ~self._dead(dead)
        return self._flow(at_risk, targets) / self._share(at_risk).shift().iloc[1:]

    def expected_events(self, states: States, *, origin: States | None = None) -> pd.Series:
        """How often a person enters `states` from outside them, or from `origin`. It can pass 1."""
        targets = self._among(states)
        sources = ~targets if origin is None else self._among(origin)
        return self._flow(sources, targets).sum().rename("expected_events")

    def lifetime_risk(self, states: States) -> pd.Series:
        """The share of people who are ever in `states`, counting those who start there."""
        model, targets = self.model, self._among(states)
        # Close the exits, and whoever is inside at the end has been there, counted once.
        closed = {
            state: {state: 1} if model.transitions else {}
            for state, inside in zip(model.states, targets, strict=True)
            if inside
        }
        risks = []
        for name in model.strategies:
            rows = ask_transitions(model, Names("parameter", self._values), self._engine.t, name)
            last = Cohort(model, checked_moves(model, name, rows | closed)).trace()[-1, :, 0]
            risks.append(last[targets].sum() / (last[targets].sum() + last[~targets].sum()))
        return pd.Series(risks, self.totals.index, name="lifetime_risk")

    def deaths_by_origin(
        self, strategy: str | None = None, *, dead: States | None = None
    ) -> pd.DataFrame:
        """The share of the deaths in cycles 1 to n that came from each state. NaN if none died."""
        gone = self._dead(dead)
        deaths = self.dynamics(strategy)[1:, ~gone][:, :, gone].sum(axis=2)
        table = pd.DataFrame(deaths, self._times[1:], pd.Index(self.model.states)[~gone])
        return table.div(table.sum(axis=1), axis=0)


def require_outcomes(names: Sequence[str], outcomes: Sequence[str]) -> None:
    """Refuse an analysis of outcomes that the model does not have."""
    try:
        require_known("outcome", names, outcomes)
    except InputError as error:
        raise InputError(f"{error} Name the two to analyse with cost= and effect=.") from None
