"""Calculates a workbook by Excel's rules, for its stored values and to check it against Python.

An error cell is NaN here. Reading one raises, so that it spreads as it does in Excel.
"""

import math
import operator
from bisect import bisect_right
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any, TypeAlias

import numpy as np
from scipy.special import gammainc

from cstm_core.excel.formulas.grids import CALCULATED, Book, Column, Formula, Node, Ref, Span
from cstm_core.excel.formulas.notation import COMPARISONS, MAX_QUOTIENT
from cstm_core.files.workbook_format import TABLES

InRow: TypeAlias = Callable[[int], Any]  # gives a formula's value in a row
_PENDING = object()
_FAILURES = (ArithmeticError, LookupError, ValueError)  # each leaves an error in its cell


def _sign(a: Any, b: Any) -> int:
    """Excel compares to 15 significant figures. Text is only ever tested for being equal."""
    if isinstance(a, str) or isinstance(b, str):
        return int(a != b)
    return 0 if abs(a - b) <= 3e-15 * abs(a) else 1 if a > b else -1


def _power(base: float, exponent: float) -> float:
    return math.nan if base == exponent == 0 else math.pow(base, exponent)


def _match(x: float, keys: list[float], banded: float) -> int:
    position = bisect_right(keys, x) if banded else keys.index(x) + 1
    if not position:
        raise LookupError
    return position


def _numbers(*args: Any) -> list[float]:
    cells = (cell for arg in args for cell in (arg if isinstance(arg, list) else [arg]))
    return [cell for cell in cells if cell is not None and not isinstance(cell, str)]


def _is_number(value: Any) -> bool:
    return isinstance(value, float | int) and math.isfinite(value)


def _floor(x: float) -> float:
    return math.floor(float(f"{x:.15g}"))


def _compare(*signs: int) -> Callable[[Any, float], Any]:
    def compare(a: Any, b: Any) -> Any:
        if isinstance(a, list):  # a range, against one value or against a range of its own size
            others = b if isinstance(b, list) else [b] * len(a)
            return [compare(x, other) for x, other in zip(a, others, strict=True)]
        return _sign(a, b) in signs

    return compare


_SIGNS = [(0,), (-1, 1), (-1,), (-1, 0), (1,), (0, 1)]
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{op: _compare(*signs) for op, signs in zip(COMPARISONS, _SIGNS, strict=True)},
    "+": lambda *terms: sum(terms),
    "-": lambda *terms: reduce(operator.sub, terms),
    "*": lambda *factors: math.prod(factors),
    "/": operator.truediv,
    "^": _power,
    "neg": operator.neg,
    "ABS": abs,
    "AND": lambda *tests: all(tests),
    "AVERAGE": lambda cells: math.fsum(cells) / len(cells),
    "COS": math.cos,
    "COUNT": lambda *args: sum(map(math.isfinite, _numbers(*args))),
    "COUNTIF": lambda cells, text: cells.count(text),
    "COUNT_TRUE": sum,
    "EXP": math.exp,
    "GAMMADIST": lambda x, shape, scale, cumulative: float(gammainc(shape, x / scale)),
    "GAMMALN": math.lgamma,
    "INDEX": lambda cells, position: cells[int(position) - 1],
    "INT": _floor,
    "LN": math.log,
    "MATCH": _match,
    "MAX": lambda *args: max(_numbers(*args), default=0.0),
    "MIN": lambda *args: min(_numbers(*args), default=0.0),
    "MOD": lambda a, b: a - b * _floor(a / b) if abs(a / b) < MAX_QUOTIENT else math.nan,
    "NA": lambda: math.nan,
    "NORMSDIST": lambda z: math.erfc(-z / math.sqrt(2)) / 2,
    "NOT": operator.not_,
    "OR": lambda *tests: any(tests),
    "ROWS": len,
    "SIGN": lambda x: (x > 0) - (x < 0),
    "SIN": math.sin,
    "SMALL": lambda cells, rank: sorted(map(_sound, cells))[int(rank) - 1],
    "SQRT": math.sqrt,
    "SUM": lambda *args: sum(_numbers(*args)),
    "SUMPRODUCT": lambda *ranges: sum(
        math.prod(cells) for cells in zip(*ranges, strict=True) if None not in cells
    ),
    "TANH": math.tanh,
}
# Most operations are one of these on two terms. Applying it directly is quicker than passing a list
# of terms to its entry in `_FUNCTIONS`.
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def _sound(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        raise ArithmeticError
    return value


def _unless_it_fails(first: InRow, otherwise: InRow, row: int) -> Any:
    try:
        return first(row)
    except _FAILURES:
        return otherwise(row)


def _columns(span: Span) -> list[Column]:
    """The columns that a range covers, which stand side by side in one group."""
    first, last = span.first.column, span.last.column
    if first is last:
        return [first]
    group = first.grid.groups[first.group]
    return group[first.index - group[0].index : last.index - group[0].index + 1]


class Calculation:
    """The value of every cell, after any `edits` to the inputs."""

    def __init__(self, book: Book, edits: Mapping[Ref, float] | None = None) -> None:
        self.values: dict[Column, list[Any]] = {
            column: [_PENDING if isinstance(cell, CALCULATED) else cell for cell in column.cells]
            for sheet in book.sheets
            for column in book.columns(sheet)
        }
        for (column, row, _), value in (edits or {}).items():
            self.values[column][row or 0] = value
        self._ranges: dict[Span, list[Any]] = {}
        self._arrays: dict[Column, Any] = {}
        self._operations: dict[Node, InRow] = {}
        # Cells are visited in the order in which they were made, so a long trace or a long sum
        # needs no deep recursion. A table's formulas wait until a look-up needs them.
        for sheet in sorted(book.sheets, key=lambda sheet: sheet == TABLES):
            if edits and sheet in book.on_demand:
                continue
            for grid in book.sheets[sheet]:
                columns = [column for group in grid.groups.values() for column in group]
                for row in range(max(len(column.cells) for column in columns)):
                    for column in columns:
                        self._cell(column, row)

    def of(self, column: Column) -> list[Any]:
        """A column's values, even on a sheet that is calculated only on demand."""
        return [self._cell(column, row) for row in range(len(column.cells))]

    def _cell(self, column: Column, row: int) -> Any:
        values = self.values[column]
        if row >= len(values):
            return None
        if values[row] is _PENDING:
            try:
                values[row] = self._prepared(column.cells[row])(row)
            except _FAILURES:
                values[row] = math.nan
        return values[row]

    def _range(self, span: Span, row: int) -> list[Any]:
        first, last = span
        if first.row is None or last.row is None:
            return [_sound(self._cell(column, row + first.shift)) for column in _columns(span)]
        if span not in self._ranges:
            rows = range(first.row, last.row + 1)
            self._ranges[span] = [self._cell(x, row) for row in rows for x in _columns(span)]
        return self._ranges[span]

    def _row_by_row(self, formula: Formula, row: int) -> Any:
        """Arithmetic on whole columns, as an array. A comparison gives 1 or 0 in each row."""
        if isinstance(formula, Span):
            return self._whole(formula.first.column)
        if isinstance(formula, Ref) and formula.row is None:
            return self._whole(formula.column)
        if not isinstance(formula, Node):
            return self._prepared(formula)(row)
        args = [self._row_by_row(arg, row) for arg in formula.args]
        if formula.op in COMPARISONS:
            a, b = args
            signs = np.where(abs(a - b) <= 3e-15 * abs(a), 0, np.sign(a - b))
            return sum(signs == sign for sign in _SIGNS[COMPARISONS.index(formula.op)])
        return reduce(np.maximum, args) if formula.op == "MAX" else _FUNCTIONS[formula.op](*args)

    def _whole(self, column: Column) -> Any:
        """A column as an array. One formula filled down it is calculated for all rows at once."""
        if column not in self._arrays:
            first, *others = column.cells
            if isinstance(first, Node) and all(cell is first for cell in others):
                self.values[column][:] = self._row_by_row(first, 0).tolist()
            self._arrays[column] = np.array(self.of(column), dtype=float)
        return self._arrays[column]

    def _prepared(self, formula: Formula | None) -> InRow:
        """A formula as a function of the row. One that is filled down is taken apart only once."""
        if isinstance(formula, Node):
            if formula not in self._operations:
                self._operations[formula] = self._operation(formula)
            return self._operations[formula]
        if isinstance(formula, Ref):
            return self._reference(formula)
        if isinstance(formula, Span):
            return partial(self._range, formula)
        return lambda row: formula

    def _reference(self, cell: Ref) -> InRow:
        """A function that reads the cell. An empty cell is read as 0, and an error spreads."""
        column, fixed_row, shift = cell
        values = self.values[column]

        def read(row: int) -> Any:
            row = row + shift if fixed_row is None else fixed_row
            value = values[row] if row < len(values) else None
            if type(value) is float and math.isfinite(value):  # by far the commonest case
                return value
            value = self._cell(column, row)
            return 0.0 if value is None else _sound(value)

        return read

    def _operation(self, formula: Node) -> InRow:
        """An operator or a function of Excel's, applied to its prepared arguments."""
        op, args = formula.op, [self._prepared(arg) for arg in formula.args]
        if op in _ARITHMETIC and len(args) == 2:
            combine = _ARITHMETIC[op]
            left, right = args
            return lambda row: _sound(combine(left(row), right(row)))
        if function := _FUNCTIONS.get(op):
            return lambda row: _sound(function(*[arg(row) for arg in args]))
        if op == "IF":  # the branch not taken may hold an error
            test, yes, no = args
            return lambda row: yes(row) if test(row) else no(row)
        if op == "IFERROR":
            first, otherwise = args
            return partial(_unless_it_fails, first, otherwise)
        if op == "SUM_OVER_ROWS":
            return partial(self._sum_over_rows, formula.args[0])
        if op in ("ISBLANK", "ISNUMBER") and isinstance(cell := formula.args[0], Ref):
            return partial(self._holds, op, cell)
        raise LookupError(op)

    def _sum_over_rows(self, formula: Formula, row: int) -> Any:
        with np.errstate(all="raise", under="ignore"):
            return _sound(float(self._row_by_row(formula, row).sum()))

    def _holds(self, op: str, cell: Ref, row: int) -> bool:
        """ISBLANK and ISNUMBER see a cell as it is, even if it is empty or an error."""
        held = self._cell(cell.column, row + cell.shift if cell.row is None else cell.row)
        return held is None if op == "ISBLANK" else _is_number(held)
