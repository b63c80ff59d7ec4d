import re

import numpy as np
import pandas as pd
import pytest
from notebooks import CHAPTERS, read, tags

import cstm_core as cs
from cstm_core.course import check, checker
from cstm_core.course.answers import _remembered, answer_key
from cstm_core.course.answers.key import Key

KEY = answer_key()


@pytest.mark.parametrize(("exercise", "released"), [("2.3", 41_298), ("2.5", 24.075)])
def test_an_answer_found_with_the_tutorials_weights_is_still_right(exercise, released):
    assert check(exercise, released)


@pytest.mark.parametrize("exercise", KEY)
def test_right_is_accepted_and_wrong_is_rejected_with_its_hint(exercise):
    key = KEY[exercise]
    assert check(exercise, float(f"{key.value():.4g}"))
    assert not check(exercise, key.value() * (1 + 2 * key.tolerance))
    assert all(check(exercise, value()) for value in key.also_right)
    assert key.mistakes
    for slip, value in key.mistakes.items():
        verdict = check(exercise, value())
        assert not verdict
        assert slip in repr(verdict)


def test_every_exercise_has_a_solution_that_passed_the_checker():
    # nbval runs each solution again, and fails unless it prints what is stored here.
    passed = []
    for chapter in CHAPTERS:
        solutions = [cell for cell in read(chapter).cells if "solution" in tags(cell)]
        solutions = [cell for cell in solutions if cell.cell_type == "code"]
        assert len(solutions) >= 4
        for cell in solutions:
            assert not any(tag.startswith("nbval") for tag in tags(cell))
            passed += re.findall(r"^Exercise (\S+): right", cell.outputs[-1].data["text/plain"])
    assert passed == list(KEY)


def test_an_answer_of_an_earlier_release_is_still_right(monkeypatch):
    key = _remembered(Key(lambda: 100.0, {}, also_right=(lambda: 123.4,)))
    monkeypatch.setattr(checker, "answer_key", lambda: {"1.1": key})
    assert check("1.1", 100) and check("1.1", 123.4)
    assert not check("1.1", 110)
    assert "rounded" in repr(check("1.1", 123))


def test_the_messages_that_chapters_store():
    assert repr(check("0.1", 1470)) == "Exercise 0.1: right, 1,470."
    assert repr(check("0.1", ...)) == "Exercise 0.1: put your answer in place of the dots."
    assert repr(check(exercise="0.2", answer=10_000)) == (
        "Exercise 0.2: not yet. It looks as if you forgot to discount."
    )


@pytest.mark.parametrize(
    ("exercise", "answer"),
    [("2.1", 0.097), ("2.1", 0.1), ("0.1", 1500), ("0.2", 8300), ("0.4", 368), ("2.5", 24)],
)
def test_the_answer_rounded_too_far_is_told_so(exercise, answer):
    verdict = check(exercise, answer)
    assert not verdict
    assert "rounded too far" in repr(verdict)


@pytest.mark.parametrize(
    ("exercise", "answer", "words"),
    [
        ("2.1", 0.0972, "within 1%, but too high"),  # the answer is 0.09712
        ("2.1", 0.0969, "within 1%, but too low"),
        ("0.4", 367, "within 1%, but too low"),  # 367.67, cut short and not rounded
        ("0.1", 1471, "within 1%, but too high"),
        ("2.1", 0, "That is too low"),
        ("8.4", 850, "That is too high"),  # 11% out, where 5% is allowed
    ],
)
def test_rounding_is_not_blamed_for_anything_else(exercise, answer, words):
    verdict = repr(check(exercise, answer))
    assert words in verdict
    assert "round" not in verdict


def test_either_answer_to_the_yearly_exercise_is_named_in_continuous_time():
    yearly = KEY["2.5"]
    for answer in (yearly.value, *yearly.also_right):
        assert "used the yearly model of exercise 2.5" in repr(check("9.4", answer()))


def test_not_conditioning_on_survival_is_named():
    model = cs.published.sick_sicker()

    def unconditioned(p, t, strategy):
        rows = model.transitions(p, t, strategy)
        rows["S2"]["S1"] = cs.rate_to_prob(0.2)
        return rows

    qalys = model.replace(transitions=unconditioned).run().totals.loc["SoC", "qaly"]
    verdict = repr(check("2.5", qalys))
    assert "did not condition on survival" in verdict
    assert "round" not in verdict


@pytest.mark.parametrize(
    ("correction", "words"),
    [("half-cycle", "half-cycle"), ("simpson", "Simpson"), ("start", "start"), ("end", "the end")],
)
def test_other_weights_are_named(correction, words):
    run = cs.published.sick_sicker().replace(correction=correction).run(c_trtB=12_000)
    verdict = repr(check("2.2", run.icers().loc["B", "icer"]))
    assert words in verdict
    assert "round" not in verdict


def test_every_mistake_that_gives_the_number_is_named():
    assert "counted row 0. Or perhaps you forgot that the healthy can die" in repr(check("1.2", 4))
    assert "for four years. Or perhaps you rounded" in repr(check("0.3", 6000))  # it is 5,500


@pytest.mark.parametrize(
    ("parts", "meant"),
    [
        ((1, 470), "1470 (or 1_470)"),
        ((13, 000), "13000 (or 13_000)"),
        ((1, 234, 567.5), "1234567.5 (or 1_234_567.5)"),
        ((0, 971), "0.971"),
        ((24, 7), "24.7"),
        ((7, 7185), "7.7185"),
    ],
)
def test_a_comma_in_a_number_is_explained(parts, meant):
    for verdict in (check("0.1", *parts), check("0.1", parts)):
        assert not verdict
        assert "reads a comma" in repr(verdict)
        assert f"If you meant {meant}, type" in repr(verdict)


def test_an_exercise_without_quotes_is_checked_and_the_quotes_are_asked_for():
    assert check(0.1, 1470)
    assert 'in quotes, as in check("0.1", ...)' in repr(check(0.1, ...))
    assert "cannot tell 2.1 from 2.10" in repr(check(2.10, 5))
    with pytest.raises(cs.InputError, match="2.10"):
        check("2.10", 5)


TABLE = pd.DataFrame({"cost": [0.09712, 2.0], "qaly": [3.0, 4.0]}, index=["SoC", "B"])


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (None, "in place of the dots"),
        (9.712, "not as a percentage"),
        (-0.09712, "sign"),
        (5, "too high"),
        (np.nan, "NaN"),
        (np.inf, "infinite"),
        pytest.param(10**400, "too large", id="huge"),
        (1j, "of type complex"),
        ("1,470", "no quotes, commas or currency sign: 1470."),
        ("$1470", "no quotes, commas or currency sign: 1470."),
        ("9.712%", "no % sign"),
        ("0,097", "Give a number or a calculation"),
        (True, "True or False"),
        (np.array([False]), "True or False"),
        (np.float64(1) > 0, "True or False"),
        (TABLE["cost"].sum, "not been called. Add round brackets"),
        (np.exp, "exp(...)"),
        (lambda: 1, "not been called"),
        (TABLE.loc, "square brackets"),
        (TABLE, ".loc['SoC', 'cost']"),
        (TABLE["cost"], ".loc['SoC']"),
        (TABLE.iloc[:0], "empty"),
        (TABLE.to_numpy(), "an array of 4 values"),
        (TABLE["cost"].to_dict(), "['SoC']"),
        ([0.09712, [1, 2]], "a list of 2 values"),
        ((0.09712, 2.5), "a tuple of 2 values"),
    ],
)
def test_other_things_that_students_type(answer, words):
    verdict = check("2.1", answer)
    assert not verdict
    assert words in repr(verdict)
    assert "0971" not in repr(verdict)


@pytest.mark.parametrize(
    "answer",
    [
        [0.09712],
        [[0.09712]],
        np.where(True, 0.09712, 0),
        TABLE["cost"].iloc[:1],
        TABLE.iloc[:1, :1],
    ],
)
def test_one_number_in_a_container_is_taken_out(answer):
    assert check("2.1", answer)


def test_the_librarys_objects_are_named_with_a_way_to_get_a_number():
    model = cs.published.sick_sicker()
    run, psa = model.run(), model.psa(5, seed=1)
    fit = cs.survival.fit("exponential", years=[1, 2, 3], event=[1, 1, 0])
    for answer, words in [
        (model, "model.run()"),
        (run, ".totals.loc["),
        (psa, ".ceac(wtp)"),
        (run.compare("B", "SoC"), ".icer"),
        (fit, ".coefficients["),
        (fit.curve, ".survival(years)"),
        (cs.Beta(alpha=1, beta=2), ".parameters["),
        (run.icers, "icers(...)"),
    ]:
        assert words in repr(check("2.2", answer))
