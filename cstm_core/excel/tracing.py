"""Calls the user's two functions with symbols, and keeps the formulas that they return."""

import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

from cstm_core.cohort.calls import REST, Names, clock
from cstm_core.cohort.definition import Definition
from cstm_core.errors import ModelError
from cstm_core.excel import lookups  # noqa: F401  (it fills in the rules)
from cstm_core.excel.grids import BY_CYCLE, BY_STEP, Formula, Node
from cstm_core.excel.rebinding import Rebinder, is_users
from cstm_core.excel.symbols import Symbol, Untranslatable, numeric

CYCLE, YEARS = Node("cycle", varies=BY_CYCLE), Node("years", varies=BY_CYCLE)
STEP, STEP_YEARS = Node("in_state", varies=BY_STEP), Node("years_in_state", varies=BY_STEP)


class Traced(NamedTuple):
    """One strategy's formulas, and the names that its code has for their parts."""

    transitions: dict[str, dict[str, Any]]
    rewards: dict[str, dict[Any, Any]]
    variables: dict[Formula, str]  # the user's
    helpers: dict[Formula, str]  # the library function that returned it
    unsound: set[Formula]  # not finite everywhere in the base case


@contextmanager
def _watching(traced: Traced) -> Iterator[None]:
    """As each function returns, note what it calls its symbols: these become the headings."""

    def watch(frame: FrameType, event: str, result: Any) -> None:
        if event != "return":
            return
        module = frame.f_globals.get("__name__") or ""
        if isinstance(result, Symbol) and not np.isfinite(result.value).all():
            traced.unsound.add(result.formula)
        if is_users(module):
            for name, value in frame.f_locals.items():
                named = value.items() if type(value) is dict else [("", value)]
                for key, item in named:
                    if isinstance(item, Symbol) and isinstance(key, str):
                        traced.variables[item.formula] = f"{name}_{key}" if key else name
        elif isinstance(result, Symbol) and module.endswith((".rates", ".survival", ".weights")):
            traced.helpers[result.formula] = frame.f_code.co_name.strip("<>")

    if sys.getprofile() is not None:  # a profiler has the hook, and headings can do without
        yield
        return
    sys.setprofile(watch)
    try:
        yield
    finally:
        sys.setprofile(None)


def _reason(error: BaseException) -> str:
    if isinstance(error, Untranslatable):
        return str(error)
    if isinstance(error, IndexError):
        return (
            "The export cannot reach the array that is indexed here. Make it one of the "
            "parameters, and write p.table[t.cycle]."
        )
    return (
        f"This code needs numbers, and cannot work on a formula ({type(error).__name__}: {error}). "
        "Write it with NumPy's arithmetic, or make its result one of the parameters."
    )


def _ask(function: Callable[..., Any], kind: str, p: Names, t: Names, strategy: str) -> Any:
    where = f"Strategy {strategy!r}, in {kind}"
    try:
        with np.errstate(all="ignore"):
            return {
                name: {key: x if x is REST else numeric(x).formula for key, x in row.items()}
                for name, row in function(p, t, strategy).items()
            }
    except Exception as error:  # the model runs on numbers, so the symbols are the cause
        lines = [
            summary.line
            for (frame, _), summary in zip(
                traceback.walk_tb(error.__traceback__),
                traceback.extract_tb(error.__traceback__),
                strict=True,
            )
            if is_users(frame.f_globals.get("__name__")) and summary.line
        ]
        what = f"`{lines[-1]}`" if lines else "this"
        raise ModelError(f"{where}: {what} cannot become a formula. {_reason(error)}") from error


def trace(model: Definition, values: Mapping[str, Any], cycle_length: Any, strategy: str) -> Traced:
    """One strategy's formulas, from `values` that hold a symbol for each parameter."""
    numbers = clock(model)
    times = {x.op: Symbol(x, numbers[x.op]) for x in (CYCLE, YEARS, STEP, STEP_YEARS)}
    p, t = Names("parameter", values), Names("time", times | {"cycle_length": cycle_length})
    traced = Traced({}, {}, {}, {}, set())
    for kind, found in [("transitions", traced.transitions), ("rewards", traced.rewards)]:
        if function := getattr(model, kind):
            with _watching(traced):
                try:
                    found.update(_ask(function, kind, p, t, strategy))
                except ModelError as error:
                    if not isinstance(error.__cause__, IndexError | Untranslatable):
                        raise
                    found.update(_ask(Rebinder()(function), kind, p, t, strategy))
    return traced
