"""How cells look."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

from cstm_core.excel.formulas.grids import Column

MARKERS = ("circle", "square", "diamond", "triangle")
BANDS = (("#1F3864", "#DCE4F2"), ("#44546A", "#E7E9ED"))  # title and headings, group by group

TITLE = {"bold": True, "font_color": "#FFFFFF"}
HEADING = {"bold": True, "text_wrap": True, "valign": "vcenter", "bottom": 1}
INPUT = {"font_color": "#0000FF", "bg_color": "#FFF9DB", "border": 1, "border_color": "#D9D9D9"}
FAILED = {"bold": True, "font_color": "#9C0006", "bg_color": "#FFC7CE"}
DASHES = ("solid", "dash", "round_dot", "long_dash_dot")
# In characters, whatever the cells hold now.
_SET_WIDTHS = {"line": 0, "positive": 14, "status": 23, "label": 26, "prose": 105}
_LOOKS: dict[str, dict[str, Any]] = {
    "text": {"align": "left"},
    "line": {"align": "left"},  # a sentence that runs on over the empty cells to its right
    "name": {"align": "left", "text_wrap": True},
    "threshold": {"align": "right", "num_format": "[>=1000]#,##0;General"},
    "note": {"align": "left", "font_color": "#595959", "indent": 1},
    "description": {"align": "left", "font_color": "#595959", "indent": 1, "text_wrap": True},
    "record": {"align": "right", "font_color": "#595959"},
    "check": {"align": "center", "font_color": "#1E6B34"},
    "total": {"align": "right", "bold": True},
    # A number that an edit may put in place of a dash, so that its size is not known in advance.
    "positive": {"align": "right", "num_format": "[>=100]#,##0.00;[>=0.01]0.0000;0.000E+00"},
    "strategy": {"align": "left", "indent": 1},  # an edit may put any strategy's name here
    "status": {"align": "left", "indent": 1},
    "word": {"align": "center"},
    "label": {"align": "left", "valign": "top", "bold": True, "text_wrap": True},
    "prose": {"align": "left", "valign": "top", "text_wrap": True},
    "verdict": {"align": "left", "valign": "top", "bold": True, "font_color": "#1E6B34"},
}


def _largest(values: Sequence[Any]) -> float:
    numbers = [x for x in values if isinstance(x, (float, int))]
    return max(map(abs, filter(math.isfinite, numbers)), default=0)


def _number_format(size: float) -> str:
    if size >= 1e12 or 0 < size < 1e-5:
        return "0.000E+00"
    return "#,##0.00" if size >= 100 else "0.0000" if size >= 0.01 or not size else "0.000000"


def axis_format(values: Sequence[Any]) -> str:
    return "#,##0" if _largest(values) >= 1000 else "General"


def alignment(column: Column) -> dict[str, Any]:
    look = _LOOKS.get(column.style, {})
    return {"align": look.get("align", "right"), "indent": look.get("indent", 0)}


def column_look(column: Column, values: Sequence[Any], cohort: float) -> dict[str, Any]:
    """The format that a column's cells share."""
    look = {"valign": "vcenter"} | alignment(column) | _LOOKS.get(column.style, {})
    if column.style in ("number", "total", "people"):
        look["num_format"] = _number_format(
            cohort if column.style == "people" else _largest(values)
        )
    return look


def own_look(column: Column, row: int, value: Any) -> dict[str, Any]:
    """What sets one cell apart in a column that holds unlike things."""
    if isinstance(value, str) and column.style == "input":  # such as the name of a life table
        return {"text_wrap": True}
    if not isinstance(value, float) or column.style not in ("input", "record", "derived"):
        return {}
    if not isinstance(column.cells[row], float):
        return {"num_format": _number_format(_largest([value]))}
    # A typed number shows as it was typed, and a calculated one to six decimals or so.
    shown = (
        "General" if len(repr(value)) <= 10 else "0.000000" if abs(value) >= 1e-4 else "0.000E+00"
    )
    if 1e3 <= abs(value) < 1e12:
        shown = "#,##0.00" if value % 1 else "#,##0"
    return (INPUT if column.style == "input" else {}) | {"num_format": shown}


def lines_needed(column: Column, values: Sequence[Any]) -> list[int]:
    """For each cell. Not every program makes a row taller when its text wraps."""
    if column.style not in ("label", "prose"):
        return [1] * len(values)
    width = _SET_WIDTHS[column.style]
    return [max(len(textwrap.wrap(str(text), width)), 1) for text in values]


def column_width(column: Column, values: Sequence[Any]) -> float:
    """In characters: enough for the cells, and for the heading on two lines."""
    if column.style in _SET_WIDTHS:
        return max(_SET_WIDTHS[column.style], len(f"{_largest(values):,.2f}"[:18]) + 3)
    size = _largest(values)
    digits = len(f"{size:,.2f}") if size < 1e12 else 0
    text = max((len(x) for x in values if isinstance(x, str)), default=0)
    word = max(map(len, column.heading.split()), default=0)
    least = (
        6
        if column.style in ("count", "check")
        else 12
        if column.style in ("input", "record")
        else 9
    )
    return min(max(least, digits + 1, text, word + 1, len(column.heading) / 2 + 4), 60) + 2
