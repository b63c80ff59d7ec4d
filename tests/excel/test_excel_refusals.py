"""What cannot become a formula is refused with its name and the reason, and nothing is written."""

import math
import os
from functools import cache

import numpy as np
import openpyxl
import pytest
from excel_models import RISKS, TUNNELS, paying
from scipy import special, stats

import cstm_core as cs


def refusal(model, tmp_path):
    with pytest.raises(cs.ModelError) as caught:
        model.to_excel(tmp_path / "model.xlsx")
    assert not list(tmp_path.iterdir())
    return str(caught.value)


@cache
def _cached_table():
    return RISKS


CASES = [
    (lambda p, t: 1 if p.a > 0 else 2, "1 if p.a > 0 else 2", "np.where"),
    (lambda p, t: min(p.a, p.b), "min(p.a, p.b)", "np.minimum"),
    (lambda p, t: math.exp(p.a), "math.exp(p.a)", "np.exp"),
    (lambda p, t: float(p.a), "float(p.a)", "fixed number"),
    (lambda p, t: int(p.b), "int(p.b)", "np.floor"),
    (lambda p, t: [1, 2][p.zero], "[p.zero]", "index of a list"),
    (lambda p, t: {0: 5}[p.zero], "[p.zero]", "cs.lookup"),
    (lambda p, t: special.jv(p.a, t.years), "jv has no", "arithmetic"),
    (lambda p, t: np.cumsum(t.years, axis=0), "cumsum has no", "arithmetic"),
    (lambda p, t: np.add.accumulate(t.years), "add.accumulate has no", "arithmetic"),
    (lambda p, t: t.cycle & 2, "t.cycle & 2", "only for comparisons"),
    (lambda p, t: t.cycle.max(), "t.cycle.max()", "needs numbers"),
    (
        lambda p, t: stats.gamma.cdf(t.years, 2),
        "stats.gamma.cdf",
        "calls scipy, which needs numbers",
    ),
    (lambda p, t: _cached_table()[t.cycle], "_cached_table()", "one of the parameters"),
    (lambda p, t: RISKS[:8, None, None], "An array stands", "table[t.cycle]"),
    (lambda p, t: p.matrix[t.cycle][..., 0], "p.matrix[t.cycle]", "every axis"),
    (lambda p, t: RISKS[t.cycle] * math.log(p.b), "math.log(p.b)", "math module"),
]


@pytest.mark.parametrize(("amount", "name", "reason"), CASES)
def test_code_with_no_formula_is_named(amount, name, reason, tmp_path):
    message = refusal(paying({"cost": amount}), tmp_path)
    assert message.startswith("Strategy 'Only', in rewards: ")
    assert name in message
    assert reason in message.partition("cannot become a formula")[2]


def _swallowing(p, t):
    try:
        return math.exp(p.a)
    except Exception:
        return math.exp(0.3)


@pytest.mark.parametrize(
    "amount",
    [
        _swallowing,
        lambda p, t: p.a if isinstance(p.a, float) else 0.3,
        lambda p, t: p.life.to_frame()["rate"].iloc[0],
        lambda p, t: p.table[p.age - 50] if isinstance(p.age, np.number) else p.table[6],
    ],
)
def test_a_pasted_number_is_caught_although_the_base_case_agrees(amount, tmp_path):
    assert "would not follow its inputs" in refusal(paying({"cost": amount}), tmp_path)


def test_a_comparison_that_turns_on_the_sixteenth_figure_is_refused(tmp_path):
    model = paying({"cost": lambda p, t: t.cycle * 0.1 > 0.3})  # 3 × 0.1 > 0.3
    assert "only 15 figures" in refusal(model, tmp_path)


def test_competing_rates_are_refused(tmp_path):
    rates = {"Alive": {"Dead": 0.1}, "Dead": {}}
    model = paying({}, transitions=None, transition_rates=lambda p, t, strategy: rates)
    assert "transition_rates= cannot become a formula" in refusal(model, tmp_path)


def test_an_invalid_model_gets_the_engines_own_error(tmp_path):
    model = cs.published.three_state()
    model = model.replace(parameters=model.base | {"p_HS": 0.99})
    with pytest.raises(cs.ModelError) as engine:
        model.run()
    assert refusal(model, tmp_path) == str(engine.value)


def _never(p, t, strategy):
    raise AssertionError("a model that is too large must be refused before it is run")


def test_too_many_cells_are_refused_before_the_model_runs(tmp_path):
    model = paying({}, transitions=_never, n_cycles=3000, tunnels={"Alive": 3000})
    assert "more than 2,000,000 cells" in refusal(model, tmp_path)


def test_too_many_columns_are_refused(tmp_path):
    model = paying({}, n_cycles=1, parameters={"wide": np.ones((1, 16_384))})
    assert "columns on sheet 'Tables', and the limit is 16,384" in refusal(model, tmp_path)


def test_too_long_a_formula_is_refused(tmp_path):
    states = [f"s{i}" for i in range(900)]
    rows = {state: {"s0": 1} for state in states}
    model = cs.Model(
        states=states,
        strategies=["Only"],
        start={"s1": 1},
        transitions=lambda p, t, strategy: rows,
        n_cycles=10,
        discount=0,
    )
    message = refusal(model, tmp_path)
    assert "the formula for 's0'" in message
    assert "the limit is 8,192" in message


def test_the_users_function_and_arrays_are_left_as_they_were(tmp_path):
    table = np.arange(8.0)

    def amount(p, t):
        return table[t.cycle] + RISKS[t.cycle]

    paying({"cost": amount}).to_excel(tmp_path / "model.xlsx")
    assert type(table) is type(amount.__globals__["RISKS"]) is np.ndarray
    assert amount.__globals__["np"] is np


def test_an_existing_file_is_kept_unless_overwrite_is_given(tmp_path):
    path, model = tmp_path / "model.xlsx", cs.published.hiv_monotherapy()
    path.write_text("mine")
    with pytest.raises(cs.FileError, match="overwrite=True"):
        model.to_excel(path)
    assert path.read_text() == "mine"
    assert model.to_excel(str(path), overwrite=True) == path
    assert path.read_bytes().startswith(b"PK")
    assert list(tmp_path.iterdir()) == [path]


def test_an_earlier_export_is_replaced_until_someone_edits_it(tmp_path):
    path = cs.published.hiv_monotherapy().to_excel(tmp_path / "model.xlsx")
    cs.published.three_state().to_excel(path)
    book = openpyxl.load_workbook(path)
    book["Parameters"]["B2"] = 0.25
    book.save(path)
    with pytest.raises(cs.FileError, match="someone's work"):
        cs.published.three_state().to_excel(path)
    assert cs.read_parameters(path)["p_HS"] == 0.25


def test_a_failed_write_leaves_an_existing_file_whole(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "model.xlsx"
    path.write_text("mine")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(cs.FileError, match="No space left"):
        cs.published.hiv_monotherapy().to_excel(path, overwrite=True)
    assert path.read_text() == "mine"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("", "is a folder"),
        ("model.csv", "ends in .xlsx"),
        ("missing/model.xlsx", "There is no folder"),
        ("x" * 300 + ".xlsx", "cannot be written"),
    ],
    ids=["folder", "suffix", "no folder", "long name"],
)
def test_a_bad_path_says_what_to_do(name, message, tmp_path):
    with pytest.raises(cs.FileError, match=message):
        cs.published.hiv_monotherapy().to_excel(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_an_export_warns_of_a_short_tunnel_only_with_the_users_own_totals(tmp_path):
    model = TUNNELS.replace(tunnels={"Sick": 1, "Worse": 2})
    with pytest.warns(UserWarning, match="too short") as from_a_run:
        model.run()
    with pytest.warns(UserWarning, match="too short") as from_the_export:
        model.to_excel(tmp_path / "model.xlsx")
    assert [str(x.message) for x in from_the_export] == [str(x.message) for x in from_a_run]
