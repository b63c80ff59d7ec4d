"""What an error looks like after `setup()`, in one real kernel."""

import re

import pytest
from kernels import start_new_kernel

START = """\
import numpy as np
import cstm_core as cs
from cstm_core.course import setup
setup()
setup()  # students run the first cell again

def transitions(p, t, strategy):
    return {"Well": {"Well": cs.REST, "Dead": p.risk}, "Dead": {"Dead": 1}}

model = cs.Model(
    states=["Well", "Dead"], strategies=["A"], start={"Well": 1}, parameters={"risk": 0.1},
    transitions=transitions, rewards=lambda p, t, s: {"cost": {"Well": 1}, "qaly": {"Well": 1}},
    n_cycles=3, discount=0,
)
"""
RUN = "broken.run()"
BUG = "you may have found a bug"


@pytest.fixture(scope="module")
def execute(tmp_path_factory):
    folder = tmp_path_factory.mktemp("student")
    (folder / "mine.py").write_text("def rewards(p, t, strategy):\n    return 1 / 0\n")
    (folder / "bad.xlsx").write_text("not a workbook")
    kernel, client = start_new_kernel(folder)

    def run_cell(source, fails=False):
        """The text of the cell's error outputs, without their colours."""
        messages = []
        reply = client.execute_interactive(source, timeout=120, output_hook=messages.append)
        assert reply["content"]["status"] == ("error" if fails else "ok")  # an error stops Run All
        outputs = [message["content"] for message in messages]
        assert all(output.get("name") != "stderr" for output in outputs)
        text = "\n".join(line for output in outputs for line in output.get("traceback", []))
        return re.sub(r"\x1b\[[\d;]*m", "", text)

    try:
        run_cell(START)
        yield run_cell
    finally:
        kernel.shutdown_kernel()


def quoted(report):
    return [line.strip() for line in report.splitlines() if line.startswith("    ")]


def break_function(execute, function, line):
    execute(f"def faulty(p, t, strategy):\n    {line}\nbroken = model.replace({function}=faulty)")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("model.run(risk=1.5)", "ModelError: .*'Well'"),
        ("model.run(rsik=0.2)", "Error: .*Did you mean 'risk'"),
        ("model.replace(start={'Wel': 1})", "ModelError: .*Did you mean 'Well'"),
        ("model.given(risk=cs.Normal(mean=0.1, sd=1)).psa(50, seed=1)", "ModelError: .*draws"),
        ("cs.Beta(mean=0.5, sd=2)", "InputError: "),
        ("cs.read_parameters('missing.xlsx')", "FileError: There is no file"),
        ("cs.read_parameters('bad.xlsx')", "FileError: .*bad.xlsx"),
        ("model.run().totals.loc['B']", "KeyError: 'B'"),
        ("assert 1 > 2", "AssertionError\n"),
    ],
)
def test_a_mistake_shows_the_line_and_the_message(execute, line, message):
    report = execute(f"x = 1\n{line}", fails=True)
    assert re.match(r"Cell In\[\d+\], line 2\n", report) and quoted(report) == [line]
    assert re.search(message, report) and "%tb" in report and BUG not in report
    assert len(report.splitlines()) <= 7


@pytest.mark.parametrize("function", ["transitions", "rewards"])
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x = rsik", "NameError: name 'rsik'"),
        ("x = {'B': 1}[strategy]", "KeyError: 'A'"),
        ("x = len(3)", "TypeError: "),
        ("x = 1 if t.cycle > 1 else 0", "ModelError: .*np.where"),
        ("x = p.rsik", "\nModelError: .*Did you mean 'risk'"),
        ("x = cs.prob_to_rate(2)", "ModelError: .*between 0 and 1"),
        ("x = np.linalg.inv(np.zeros((2, 2)))", "LinAlgError: "),
    ],
)
def test_a_mistake_in_a_function_shows_the_call_and_the_line(execute, function, line, message):
    break_function(execute, function, line)
    report = execute(RUN, fails=True)
    assert quoted(report) == [RUN, line] and "line 2, in faulty" in report
    assert re.search(message, report) and BUG not in report
    assert len(report.splitlines()) == 8


@pytest.mark.parametrize("line", ["x = rsik", "x = 1 if t.cycle > 1 else 0"])
@pytest.mark.parametrize("pool", ["ThreadPoolExecutor", "ProcessPoolExecutor"])
def test_the_line_is_found_in_a_worker(execute, pool, line):
    break_function(execute, "rewards", line)
    call = "broken.given(risk=cs.Beta(alpha=1, beta=9)).psa(4, seed=1, executor=pool)"
    source = f"from concurrent.futures import {pool}\nwith {pool}(1) as pool:\n    {call}"
    report = execute(source, fails=True)
    assert "line 2, in faulty" in report and BUG not in report
    # Another process gets the function without its source, and the report then says what to do.
    assert quoted(report) == [call, line] or "leave out executor=" in report


def test_the_line_is_found_when_the_library_rewords_its_own_error(execute):
    line = "x = p.rsik if p.risk > 0.3 else 0; return transitions(p, t, strategy)"
    break_function(execute, "transitions", line)
    call = "cs.scenarios(broken, {'High': {'risk': 0.5}})"
    report = execute(call, fails=True)
    assert quoted(report) == [call, line] and "Scenario 'High'" in report


def test_a_students_own_module_is_shown(execute):
    report = execute("import mine\nmodel.replace(rewards=mine.rewards).run()", fails=True)
    assert "mine.py, line 2, in rewards" in report and quoted(report)[-1] == "return 1 / 0"


@pytest.mark.parametrize("ending", ["", " from error", " from None"])
def test_an_error_that_the_student_caught_is_shown_unless_they_hid_it(execute, ending):
    handler = f"except cs.InputError as error:\n    raise RuntimeError('mine'){ending}"
    report = execute(f"try:\n    model.run(risk=2)\n{handler}", fails=True)
    kinds = re.findall(r"^(\w+Error): ", report, re.M)
    assert kinds == (["RuntimeError"] if "None" in ending else ["ModelError", "RuntimeError"])


def test_a_line_that_calls_itself_is_shown_once(execute):
    report = execute("def again(n):\n    return again(n - 1 + 0 / n)\nagain(9)", fails=True)
    assert quoted(report) == ["again(9)", "return again(n - 1 + 0 / n)"]


def test_a_bug_in_the_library_shows_its_place(execute):
    patched = "with patch('cstm_core.errors.get_close_matches', None):\n    model.run(rsik=1)"
    report = execute(f"from unittest.mock import patch\n{patched}", fails=True)
    assert "TypeError" in report and BUG in report
    assert re.search(r"File cstm_core/errors.py, line \d+.*\n.*get_close_matches", report)


def test_a_syntax_error_is_left_to_ipython(execute):
    report = execute("x = (1,, 2)", fails=True)
    assert "SyntaxError" in report and "^" in report and len(report.splitlines()) <= 5


@pytest.mark.parametrize(
    ("source", "hint"),
    [
        ("print(34,084)", "comma inside a number"),
        ("1.03^10", "write ** and not ^"),
        ("1.03^np.arange(3)", "write ** and not ^"),
    ],
)
def test_a_habit_from_excel_gets_a_hint(execute, source, hint):
    assert hint in execute(source, fails=True)


def test_no_full_traceback_is_made_for_the_history(execute):
    execute("model.run(risk=2)", fails=True)
    execute(
        "*_, stored = get_ipython().history_manager.exceptions.values()\n"
        "assert '%tb' in stored['traceback'][-1]"
    )


def test_the_full_traceback_is_still_there(execute):
    mistake = "model.run(risk=2)"
    assert "cstm_core" not in execute(mistake, fails=True)
    assert "cstm_core" in execute("%tb")
    execute("%xmode Plain")
    full = execute(mistake, fails=True)
    execute("%xmode Context")
    assert "cstm_core" in full and "cstm_core" not in execute(mistake, fails=True)
