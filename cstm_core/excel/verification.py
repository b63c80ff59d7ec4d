"""Checks a workbook's formulas against the engine, before anything is written."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from cstm_core.analysis.result import Result
from cstm_core.cohort.definition import Definition, cohort_size
from cstm_core.errors import ModelError, listing, warn
from cstm_core.excel.formulas.calculation import Calculation
from cstm_core.excel.formulas.grids import Ref
from cstm_core.excel.sheets.inputs import in_cells
from cstm_core.excel.sheets.layout import Layout
from cstm_core.excel.sheets.life_tables import LiveLifeTable
from cstm_core.files.workbook_format import OK

AGREEMENT = 1e-9
Change = tuple[Any, dict[Ref, float]]  # a parameter's new value, and the same as edits to cells


def _differences(
    layout: Layout, cells: Calculation, result: Result, *, errors_count: bool
) -> Iterator[str]:
    def differ(ours: Any, theirs: Any, scale: float) -> Any:
        return (abs(ours - theirs) > AGREEMENT * scale) | (np.isnan(ours) & errors_count)

    size = cohort_size(result.model)
    by = ["strategy", "outcome", "category"]
    ledger: Any = result.ledger().groupby(by)["discounted"].sum() if layout.categories else {}
    for row, (strategy, sheet) in enumerate(layout.strategies.items()):
        trace = result.trace(strategy).to_numpy()
        ours = np.transpose([cells.values[column] for column in sheet.trace.values()])
        for cycle, i in np.argwhere(differ(ours, trace, size)):
            yield (
                f"Strategy {strategy!r}, after {cycle} cycles: the formulas put "
                f"{ours[cycle, i]:.12g} in {result.model.states[i]!r}, but Python puts "
                f"{trace[cycle, i]:.12g}"
            )
        for outcome, column in layout.totals.items():
            parts = [(repr(outcome), Ref(column, row), result.totals.loc[strategy, outcome])]
            parts += [
                (f"{outcome!r} under {key[2]!r}", cell, ledger.get(key, 0.0))
                for key, cell in layout.categories.items()
                if key[:2] == (strategy, outcome)
            ]
            # Gains and losses can cancel, so rounding is judged against their sizes.
            paid = layout.paid[strategy][outcome].categories.values()
            scale = np.abs([cells.values[each] for each in paid]).sum() + 1e-6 * size
            for what, cell, expected in parts:
                if differ(total := cells.values[cell.column][cell.row or 0], expected, scale):
                    yield (
                        f"Strategy {strategy!r}: the formulas give a total {what} of "
                        f"{total:.12g}, but Python gives {expected:.12g}"
                    )


def _changes(value: Any, symbols: Any, factor: float) -> Iterator[Change]:
    """Ways to change one parameter a little. An index or an age may have to stay whole."""
    if isinstance(symbols, LiveLifeTable):
        yield symbols.scaled(factor)
        return
    cells = [symbol.formula for symbol in np.asarray(symbols).flat]
    switch = np.isin(value, (0, 1)).all()
    whole = [value == 0] if switch else [value + 1, value - 1]
    for new in (value * factor + (value == 0) * (1 - factor), *whole):
        yield new, dict(zip(cells, map(float, np.ravel(new)), strict=True))


def _other_case(model: Definition, layout: Layout) -> tuple[Result, dict[Ref, float]]:
    """A run with as many parameters changed as leaves the model valid, and its edits."""
    base = in_cells(model)
    factors = np.linspace(0.999, 0.99, len(base)).tolist()
    options = {
        name: list(_changes(value, layout.inputs.values[name], factor))
        for (name, value), factor in zip(base.items(), factors, strict=True)
    }

    def run(changes: dict[str, Change]) -> Result | None:
        try:
            return Result(model, {name: value for name, (value, _) in changes.items()})
        except Exception:  # whatever the user's code makes of values that it was not meant for
            return None

    chosen = {name: changes[0] for name, changes in options.items()}
    result = run(chosen)
    if result is None:
        chosen = {}
        for name, changes in options.items():
            chosen |= next(({name: x} for x in changes if run(chosen | {name: x})), {})
        result = Result(model, {name: value for name, (value, _) in chosen.items()})
    edits = (edit for _, cells in chosen.values() for edit in cells.items())
    return result, {layout.inputs.typed_cell(cell): number for cell, number in edits}


def _warn_of_weights_above_1(layout: Layout, cells: Calculation) -> None:
    verdicts = layout.qaly_weights.items()
    if failed := [what for what, x in verdicts if cells.values[x.column][x.row or 0] != OK]:
        warn(
            f"The base case pays more than 1 QALY for a year of life: {listing(failed, 4)}. The "
            "workbook's check will show ERROR, and its sheet 'Input checks' has the weights. Check "
            "them, and whether one is counted twice."
        )


def verified(model: Definition, layout: Layout, base: Result) -> Calculation:
    """The workbook's values, if they match the engine's, and follow it as the inputs change."""
    cells = Calculation(layout.book)
    if difference := next(_differences(layout, cells, base, errors_count=True), None):
        raise ModelError(
            f"The workbook would be wrong, so it was not written. {difference}. Excel stops at a "
            "NaN or an overflow, and compares only 15 figures: guard such values with np.where, "
            "and compare whole numbers, such as t.cycle. The functions must also give the same "
            "answer each time."
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they would quote values that are not the user's
        result, edits = _other_case(model, layout)
    # An error is no silent paste: an index of -1 is one in Excel, though Python wraps it round.
    changed = _differences(layout, Calculation(layout.book, edits), result, errors_count=False)
    if difference := next(changed, None):
        raise ModelError(
            "The workbook would not follow its inputs, so it was not written. With the parameters "
            f"changed a little: {difference}. Look for code that takes plain numbers out of p, "
            "such as isinstance, try/except or a life table's to_frame()."
        )
    _warn_of_weights_above_1(layout, cells)
    return cells
