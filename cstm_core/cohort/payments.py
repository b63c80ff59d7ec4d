"""Adding up rewards: within-cycle correction, discounting and one-off amounts."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from cstm_core.basics.values import Array, first_bad
from cstm_core.basics.weights import cycle_weights, discount_factor, split_weights
from cstm_core.cohort.calls import START, place, reachable, shaped
from cstm_core.cohort.definition import Definition
from cstm_core.cohort.trace import Cohort
from cstm_core.errors import ModelError, unknown


class Weights(NamedTuple):
    """For each cycle, what a unit of reward is worth today."""

    opening: Array  # per year in a state, paid on those in it as the cycle opens
    closing: Array  # the same, on those in it as the cycle closes
    event: Array  # per move made during the cycle
    points: Array  # opening and closing together, for each time point


class Payments:
    """Turns a cohort and an outcome's amounts into a discounted total."""

    def __init__(self, model: Definition) -> None:
        self.model = model
        points = cycle_weights(model.correction, model.n_cycles)
        opening, closing = (part * model.cycle_length for part in split_weights(points))
        event = points[1:] if model.correction == "darth" else 1
        rates = model.discount.values() if isinstance(model.discount, Mapping) else [model.discount]
        self._weights = {}
        for rate in rates:
            factor = discount_factor(rate, np.arange(model.n_cycles + 1) * model.cycle_length)
            timed = factor[1:] if model.event_timing == "end" else factor[:-1]
            self._weights[rate] = Weights(
                opening * factor[:-1],
                closing * factor[1:],
                event * timed,
                points * model.cycle_length * factor,
            )

    def require_rates_for(self, outcomes: Collection[str]) -> None:
        """Refuse discount rates that do not match the outcomes one to one."""
        rates = self.model.discount
        if isinstance(rates, Mapping) and outcomes:
            for name in (*rates, *outcomes):
                if name not in outcomes:
                    raise ModelError(f"In discount: {unknown('outcome', name, outcomes)}")
                if name not in rates:
                    raise ModelError(f"discount has no rate for {name!r}. Give it one, even 0.")

    def total(self, strategy: str, cohort: Cohort, outcome: str, amounts: dict[Any, Any]) -> Array:
        """The total of one outcome in each draw."""
        discount = self.model.discount
        rate = discount[outcome] if isinstance(discount, Mapping) else discount
        total = np.zeros(1)
        with np.errstate(all="ignore"):
            for key, value in amounts.items():
                amount = self._shaped(strategy, outcome, key, value)
                if amount.size == 1 and amount.item() == 0:
                    continue
                if key is START:
                    paid = amount[0, 0] * sum(self.model.start.values())
                elif amount.shape[:2] == (1, 1):
                    # A constant factors out, and what is left serves other outcomes and strategies.
                    if (key, rate) not in cohort.sums:
                        cohort.sums[key, rate] = _paid(cohort, key, self._weights[rate])
                    paid = amount[0, 0] * cohort.sums[key, rate]
                else:
                    amount = self._finite(strategy, outcome, key, amount)
                    paid = _paid(cohort, key, self._weights[rate], amount)
                total = total + paid
        if not np.isfinite(total).all():  # a constant that is not finite always shows here
            for key, value in amounts.items():
                self._finite(strategy, outcome, key, self._shaped(strategy, outcome, key, value))
            raise ModelError(
                f"Strategy {strategy!r}: the total of {outcome!r} is too large to calculate. "
                "Check its amounts, the size of the cohort and the discount rate.",
                _bad=~np.isfinite(total)[None, None],
                _rule=outcome,
            )
        return total

    def _shaped(self, strategy: str, outcome: str, key: Any, value: Any) -> Array:
        if key is START and np.ndim(value) == 3:
            value = value[:1, :1]  # it is paid at time 0
        state = key[0] if isinstance(key, tuple) else key
        return shaped(self.model, value, state, f"Strategy {strategy!r}: {_named(outcome, key)}")

    def _finite(self, strategy: str, outcome: str, key: Any, amount: Array) -> Array:
        if not np.isfinite(amount).all():
            amount, what = reachable(amount, self.model.n_cycles), _named(outcome, key)
            if (bad := ~np.isfinite(amount)).any():
                problem = f"{what} is {amount[first_bad(bad)]}. It must be a finite number."
                raise ModelError(f"{place(strategy, bad)}: {problem}", _bad=bad, _rule=what)
        return amount


def _named(outcome: str, key: Any) -> str:
    return f"the {outcome!r} amount for {key!r}"


def _weighted(weights: Array, *factors: Array) -> Array:
    """Multiply, and sum over cycles and time in state.

    Unlike a matrix product, einsum adds in an order that does not depend on the batch size.
    """
    return np.asarray(np.einsum("t" + ",tkd" * len(factors) + "->d", weights, *factors))


def _paid(cohort: Cohort, key: Any, weights: Weights, *amount: Array) -> Array:
    """The discounted sum for a state or a move, of the `amount` or else of 1."""
    if isinstance(key, tuple):
        moves = (move for move in cohort.moves if (move.source, move.target) == key)
        people = cohort.held(key[0])[:-1]
        flows = (_weighted(weights.event, people, move.probability, *amount) for move in moves)
        return sum(flows, np.zeros(1))
    people = cohort.held(key)
    if not amount:
        return _weighted(weights.points, people)
    paid = _weighted(weights.opening, people[:-1], *amount)
    paid += _weighted(weights.closing, people[1:], *amount)
    if amount[0].shape[1] > 1:
        # Whoever arrives is at step 0 as that cycle closes. But those who began the model here
        # are at step c + 1 as cycle c closes, and the cycle they have just spent is step c.
        c = np.arange(min(amount[0].shape[1], len(people)) - 1)
        by_cycle = np.broadcast_to(amount[0], (len(people) - 1, *amount[0].shape[1:]))
        owed = by_cycle[c, c] - by_cycle[c, c + 1]
        paid += _weighted(weights.closing[c], people[c + 1, c + 1, None], owed[:, None])
    return paid
