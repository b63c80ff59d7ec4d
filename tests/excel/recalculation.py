"""Changes the inputs of exported workbooks, has LibreOffice recalculate them, and compares.

It finds cells as a reader would, by their headings, and shares no code with the export.
"""

import dataclasses
import zipfile
from collections.abc import Mapping
from itertools import groupby
from numbers import Real
from pathlib import Path

import numpy as np
import openpyxl
from libreoffice import SOFFICE as SOFFICE
from libreoffice import recalculate as recalculate
from libreoffice import recalculated_values
from python_calamine import CalamineWorkbook
from typing_in import edited_copy

import cstm_core as cs

AGREEMENT = 1e-9


def named(book, name):
    """The rows of cells that a defined name stands for."""
    sheet, _, cells = book.defined_names[name].attr_text.rpartition("!")
    found = book[sheet.strip("'")][cells.replace("$", "")]
    return found if isinstance(found, tuple) else ((found,),)


def _runs(model, values):
    try:
        model.run(**values)
    except (ValueError, IndexError, TypeError):
        return False
    return True


def _other_values(model, rng):
    """Every parameter changed, unless that makes the model invalid."""
    options, inputs = {}, model.inputs()
    for name, value in model.base.items():
        if isinstance(value, cs.survival.Curve):
            continue
        factor = rng.uniform(0.8, 0.97)
        if isinstance(value, cs.LifeTable):
            frame = value.to_frame() * factor
            columns = {"rates": frame["rate"], "probabilities": frame["probability"]}
            choices = [cs.LifeTable(ages=frame.index, end=value._end, **columns)]
        elif isinstance(value, bool):
            choices = [not value]
        elif inputs.at[name, "distribution"].startswith(("fixed, with", "Uniform", "Empirical")):
            # The workbook's check would fail beyond the ends, so move towards the farther one.
            end = max(inputs.loc[name, ["low", "high"]], key=lambda end: abs(end - value))
            choices = [value + (end - value) * (1 - factor), end]
        else:
            choices = [value * factor + (value == 0) * factor / 50, value + 1, value - 1]
        options[name] = choices
    values = {name: choices[0] for name, choices in options.items()}
    if _runs(model, values):
        return values
    values = {}
    for name, choices in options.items():
        values |= next(({name: x} for x in choices if _runs(model, values | {name: x})), {})
    return values


def set_parameters(book, values):
    """Type new values into a workbook's input cells."""
    rows = book["Parameters"].iter_rows(min_row=2, max_col=3, values_only=True)
    defined = {name: formula_name for name, _, formula_name in rows}
    for name, value in values.items():
        cells = named(book, defined[name])
        if isinstance(value, cs.LifeTable):
            frame = value.to_frame().clip(upper=1e100)
            for column in list(zip(*cells, strict=True))[1:]:
                for cell, number in zip(column, frame[column[0].offset(-1).value], strict=False):
                    cell.value = number
        else:
            numbers = [value] if isinstance(value, Real) else np.ravel(value)
            for cell, number in zip((x for row in cells for x in row), numbers, strict=True):
                cell.value = float(number)


def _change_settings(book, model, values):
    """Change the discount rates, the start and the cycle length, and give the model to match."""
    cells = {row[0].value: row[1] for row in book["Parameters"].iter_rows(max_col=2)}
    if isinstance(model.discount, Mapping):
        discount = {k: rate + 0.01 * i for i, (k, rate) in enumerate(model.discount.items(), 1)}
        edits = {f"Annual discount rate: {k}": rate for k, rate in discount.items()}
    else:
        discount = model.discount + 0.015
        edits = {"Annual discount rate": discount}
    if not callable(start := model.start):
        size = sum(start.values())
        states = model.states[: 1 if model.partitioned_survival else None]
        start = {state: 2 * model.start.get(state, 0) + size / 10 for state in states}
        edits |= {f"Start in {state}": people for state, people in start.items()}
    model = model.replace(discount=discount, start=start)
    # Not model.replace, which warns: risks that ignore the length must ignore it in Excel too.
    shorter = dataclasses.replace(model, cycle_length=model.cycle_length / 2)
    if "Cycle length in years" in cells and _runs(shorter, values):
        model, edits["Cycle length in years"] = shorter, shorter.cycle_length
    for label in edits.keys() & cells.keys():
        cells[label].value = edits[label]
    return model


def stored_values(path):
    """The rows of each sheet, by its title."""
    with zipfile.ZipFile(path) as archive:
        parts = [name for name in archive.namelist() if name.startswith("xl/worksheets/sheet")]
        has_errors = any(b' t="e"' in archive.read(name) for name in parts)
    if has_errors:  # Calamine is far quicker, but it reads an error as an empty cell
        book = openpyxl.load_workbook(path, data_only=True)
        return {sheet.title: list(sheet.values) for sheet in book}
    with CalamineWorkbook.from_path(path) as book:
        sheets = [book.get_sheet_by_name(title) for title in book.sheet_names]
        return {s.name: list(map(tuple, s.to_python(skip_empty_area=False))) for s in sheets}


def tables_of(rows):
    """The tables that stand one under another on a sheet, by title, with their headings."""
    blocks = groupby(rows, key=lambda row: row[0] not in (None, ""))
    tables = [list(block) for filled, block in blocks if filled]
    return {title[0]: rest for title, *rest in tables}


def assert_matches(sheets, result, label=""):
    """The values on a workbook's sheets are those of `result`, and no cell holds an error."""
    model = result.model
    errors = {"#N/A", "#REF!", "#NUM!", "#DIV/0!", "#VALUE!", "#NAME?", "ERROR"}
    for title, rows in sheets.items():
        failed = [column[:2] for column in zip(*rows, strict=True) if errors & set(column)]
        assert not failed, f"{label}, sheet {title}: errors under {failed}"
    totals, size = result.totals, 1 if callable(model.start) else sum(model.start.values())
    count, outcomes = len(model.strategies), len(totals.columns)
    traces = [rows for rows in sheets.values() if "Cohort trace" in rows[0][2:3]]
    tables = tables_of(sheets["Results"])
    summaries = tables["Discounted totals" if outcomes else "The cohort after the last cycle"][1:]
    for strategy, rows, summary in zip(model.strategies, traces, summaries, strict=True):
        where, states = f"{label}, {strategy}", slice(2, 2 + len(model.states))
        assert summary[0] == strategy and "OK" in summary, where
        assert rows[1][states] == tuple(model.states), where
        trace = [row[states] for row in rows[2:]]
        np.testing.assert_allclose(
            trace, result.trace(strategy), rtol=AGREEMENT, atol=1e-13 * size, err_msg=where
        )
        found = summary[1 : 1 + outcomes]
        np.testing.assert_allclose(found, totals.loc[strategy], rtol=AGREEMENT, err_msg=where)
    pairs = tables.get("Pairwise increments", [])[1:]
    categories = tables.get("Discounted totals by category", [])[1:]
    ledger = result.ledger()
    named = ledger[ledger["category"] != "all"]
    assert {row[:2] for row in categories} >= {
        *zip(named["outcome"], named["category"], strict=True)
    }
    breakdowns = {outcome: result.breakdown(outcome) for outcome in {row[0] for row in categories}}
    for outcome, category, *found in categories:
        expected = breakdowns[outcome].loc[category]
        np.testing.assert_allclose(found[:count], expected, rtol=AGREEMENT, err_msg=label)
    assert len(pairs) == (count * (count - 1) // 2 if outcomes else 0), label
    of_strategy = dict(zip(totals.index, totals.to_numpy(), strict=True))
    allowed = AGREEMENT * totals.abs().max().to_numpy()
    for new, old, *extra in pairs:
        gap = np.array(extra[:outcomes]) - (of_strategy[new] - of_strategy[old])
        assert (abs(gap) <= allowed).all(), f"{label}, {new} against {old}"


def assert_workbooks_follow(models, tmp_path):
    """Each model's workbook matches Python as exported, and again after its inputs change."""
    rng, edited, expected = np.random.default_rng(1), [], {}
    for number, (label, model) in enumerate(models.items()):
        path = model.to_excel(Path(tmp_path) / f"model_{number}.xlsx")
        assert_matches(stored_values(path), model.run(), f"{label}, as exported")
        values = _other_values(model, rng)
        edited.append(path.with_stem(f"edited_{number}"))
        with edited_copy(path, edited[-1]) as book:
            set_parameters(book, values)
            expected[label] = _change_settings(book, model, values).run(**values)
    books = recalculated_values(edited, tmp_path)
    for sheets, (label, result) in zip(books, expected.items(), strict=True):
        assert_matches(sheets, result, f"{label}, recalculated")
