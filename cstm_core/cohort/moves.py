"""From a user's rows of probabilities or rates to a checked list of moves."""

from typing import NamedTuple, NoReturn

import numpy as np
import scipy

from cstm_core.basics.values import Array, first_bad
from cstm_core.cohort.calls import REST, Table, place, reachable, shaped
from cstm_core.cohort.definition import MAX_CELLS, Definition, require_within, steps
from cstm_core.errors import ModelError

TOLERANCE = 1e-9  # floating-point rounding passes; a probability typed short does not
MAX_RATE = 1e12  # events a year: far past any real rate, and within what expm can take


class Move(NamedTuple):
    """One arrow of the state diagram. Only moves that exist are listed."""

    source: str
    target: str
    probability: Array  # cycle × time in state × draw
    stays: bool  # never left, so the time in the state grows


def checked_moves(model: Definition, strategy: str, rows: Table) -> list[Move]:
    """The moves of one strategy, or an error that says where a row is not valid."""
    checked = {}
    for source, row in rows.items():
        given = {
            target: shaped(model, value, source, f"Strategy {strategy!r}: {source!r} to {target!r}")
            for target, value in row.items()
            if value is not REST
        }
        rest = next((target for target in row if target not in given), None)
        check = _probabilities if model.transitions else _rates
        try:
            checked[source] = check(strategy, source, given, rest)
        except ModelError:  # look again, at only the cells in which people can be
            given = {target: reachable(value, model.n_cycles) for target, value in given.items()}
            checked[source] = check(strategy, source, given, rest)
    if model.transition_rates:
        return _compete(model, checked)
    return [
        Move(source, target, probability, source == target)
        for source, row in checked.items()
        for target, probability in row.items()
    ]


def _refuse(strategy: str, source: str, bad: Array, problem: str) -> NoReturn:
    raise ModelError(f"{place(strategy, bad)}: {problem}", _bad=bad, _rule=source) from None


def _at(value: Array, bad: Array) -> float:
    return float(np.broadcast_to(value, bad.shape)[first_bad(bad)])


def _probabilities(
    strategy: str, source: str, row: dict[str, Array], rest: str | None
) -> dict[str, Array]:
    # A minimum is one quick pass, and is NaN if any element is. The search for the place of a
    # fault happens only when there is one.
    for target, value in row.items():
        if not value.min() >= -TOLERANCE:
            bad = ~(value >= -TOLERANCE)
            problem = f"the probability from {source!r} to {target!r} is {_at(value, bad):.6g}"
            _refuse(strategy, source, bad, f"{problem}. It must be between 0 and 1.")
    left = np.ones((1, 1, 1))
    for value in sorted(row.values(), key=np.size):  # in place, once it has its full shape
        left = np.subtract(left, value, out=left if left.shape == value.shape else None)
    if left.min() < -TOLERANCE or (rest is None and left.max() > TOLERANCE):
        bad = (left < -TOLERANCE) | ((left > TOLERANCE) & (rest is None))
        total = 1 - _at(left, bad)
        digits = 4 if abs(total - 1) > 1e-3 else 11
        parts = ", ".join(
            f"{target} {_at(value, bad):.{digits - 1}g}" for target, value in row.items()
        )
        advice = "so nothing is left for REST" if rest else "not 1. Correct them, or use cs.REST"
        _refuse(
            strategy,
            source,
            bad,
            f"the probabilities out of {source!r} add up to {total:.{digits}g} "
            f"({parts or 'the row is empty'}), {advice}.",
        )
    return row if rest is None else {rest: left, **row}


def _rates(strategy: str, source: str, row: dict[str, Array], rest: str | None) -> dict[str, Array]:
    for target, value in row.items():
        bad = ~((value >= 0) & (value <= MAX_RATE))
        if bad.any():
            problem = f"the rate from {source!r} to {target!r} is {_at(value, bad):.6g}"
            _refuse(strategy, source, bad, f"{problem}. It must be from 0 to {MAX_RATE:g}.")
    return row


def _compete(model: Definition, rates: Table) -> list[Move]:
    """The moves over one cycle, from the matrix exponential of the competing rates."""
    index = {state: i for i, state in enumerate(model.states)}
    # Whoever enters a state during the cycle is new to it, and has its rates for in_state 0.
    fresh = {
        (index[source], index[target]): rate[:, :1]
        for source, row in rates.items()
        for target, rate in row.items()
    }
    links = np.zeros((len(index), len(index)))
    for pair in fresh:
        links[pair] = 1
    leads_to = np.isfinite(scipy.sparse.csgraph.shortest_path(links))
    plain = _exponential(fresh, len(index), model.cycle_length)
    moves = []
    for source, i in index.items():
        row, tunnel = plain[i], steps(model, source) > 1
        if tunnel:  # an extra state holds those who have not left yet, at their own rates
            extra = len(index)
            own = {(extra, index[target]): rate for target, rate in rates[source].items()}
            row = _exponential(fresh | own, extra + 1, model.cycle_length)[extra]
            moves.append(Move(source, source, row[extra].copy(), stays=True))
        moves += [
            Move(source, target, row[j].copy(), stays=i == j and not tunnel)
            for target, j in index.items()
            if leads_to[i, j]
        ]
    return moves


def _exponential(rates: dict[tuple[int, int], Array], size: int, years: float) -> Array:
    """exp(Q × years), as from × to × cycle × time in state × draw."""
    shape = np.broadcast_shapes((1, 1, 1), *(rate.shape for rate in rates.values()))
    require_within(int(np.prod(shape)) * size**2, MAX_CELLS, "cells for its matrices of rates")
    generator = np.zeros((*shape, size, size))
    for (i, j), rate in rates.items():
        generator[..., i, j] = rate * years
        generator[..., i, i] -= rate * years
    return np.moveaxis(np.asarray(scipy.linalg.expm(generator)), (-2, -1), (0, 1))
