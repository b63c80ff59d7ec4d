"""`run.py lab` and `run.py edit`, in a real JupyterLab in headless Chromium."""

import json
import os
import re
import shutil
import subprocess
import time
from contextlib import contextmanager

import jupytext
import pytest
from browsers import chromium, new_tab
from launcher import steps_of
from notebooks import ROOT, read

from cstm_core.course.edition import fingerprint

WELCOME = "00_welcome.ipynb"
SETTINGS = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--ServerApp.port=0"]
SETTINGS += ["--LabApp.news_url=", "--LabApp.extension_manager=readonly", "--expose-app-in-browser"]
SETTINGS += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
SETTINGS += ["--LanguageServerManager.autodetect=False"]  # the search starts Node.js
# The check for a rebuild starts Node.js too, and the menu of exports imports all of nbconvert.
PAGE_CONFIG = {
    "buildCheck": False,
    "disabledExtensions": {"@jupyterlab/notebook-extension:export": True},
}


@pytest.fixture
def checkout(tmp_path):
    """A checkout whose book is chapter 0 and one reference page."""
    (tmp_path / "book/reference").mkdir(parents=True)
    pages = [WELCOME, "00_welcome.md", "reference/teaching.md"]
    for name in ["run.py", "book/jupytext.toml", *(f"book/{page}" for page in pages)]:
        shutil.copy(ROOT / name, tmp_path / name)
    return tmp_path


@pytest.fixture(scope="module")
def browser(needs):
    with chromium(needs) as browser:
        yield browser


@contextmanager
def jupyterlab(browser, checkout, command):
    """Run one of run.py's commands in this environment.

    Gives its page, and a function that opens it again as the next day's command would: it repeats
    the steps that come before JupyterLab, loads the page anew, and returns what the steps printed.
    """
    steps = steps_of(checkout, command, *SETTINGS)
    path = f"{ROOT}{os.pathsep}{os.environ['PYTHONPATH']}"
    environment = os.environ | {"JUPYTER_PREFER_ENV_PATH": "1", "PYTHONPATH": path}
    for name in ("CONFIG", "DATA", "RUNTIME"):
        environment[f"JUPYTER_{name}_DIR"] = str(checkout / "jupyter" / name)
    (checkout / "jupyter/CONFIG/labconfig").mkdir(parents=True)
    (checkout / "jupyter/CONFIG/labconfig/page_config.json").write_text(json.dumps(PAGE_CONFIG))

    def prepare():
        return "".join(subprocess.check_output(x, env=environment, text=True) for x in steps[:-1])

    def reopen():
        page.goto("about:blank")
        said = prepare()
        page.goto(url)
        return said

    prepare()
    log = checkout / "server.log"
    with log.open("w") as file:
        server = subprocess.Popen(steps[-1], env=environment, stdout=file, stderr=file)
    page = new_tab(browser, viewport={"width": 1366, "height": 768})
    page.set_default_timeout(90_000)
    try:
        address = r"http://127\.0\.0\.1:[1-9]\d*/\S*token=\w+"
        wait_until(lambda: re.search(address, log.read_text()) or server.poll() is not None)
        assert server.poll() is None, log.read_text()
        url = re.search(address, log.read_text())[0]
        page.goto(url)
        yield page, reopen
    finally:
        page.close()
        server.terminate()
        server.wait()


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def wait_for_notebook(page, name):
    page.wait_for_function(
        """name => {
            const panel = window.jupyterapp?.shell.currentWidget;
            return panel?.context?.path === name && panel.context.isReady
                && panel.sessionContext.session?.kernel?.status === 'idle'; }""",
        arg=name,
        polling=100,  # by default it asks at every frame, and so has every frame drawn
    )


def do(page, command):
    page.evaluate("command => jupyterapp.commands.execute(command).then(() => 0)", command)


def show_cell(page, text):
    """Scroll to the cell that has this text, and select it."""
    page.evaluate(
        """async text => {
            const notebook = jupyterapp.shell.currentWidget.content;
            const sources = notebook.widgets.map(cell => cell.model.sharedModel.getSource());
            notebook.activeCellIndex = sources.findIndex(source => source.includes(text));
            await notebook.scrollToItem(notebook.activeCellIndex, 'center'); }""",
        text,
    )
    return page.locator(".jp-NotebookPanel:not(.lm-mod-hidden) .jp-Cell.jp-mod-active")


def type_in(page, cell, text):
    cell.locator(".cm-content").click()
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.insert_text(text)


def test_a_student_runs_answers_saves_updates_and_reopens(browser, checkout):
    mine = checkout / "my-course" / WELCOME
    with jupyterlab(browser, checkout, "lab") as (page, reopen):
        wait_for_notebook(page, WELCOME)
        listed = page.locator(".jp-DirListing-itemText")
        listed.first.wait_for()
        assert sorted(listed.all_inner_texts()) == [WELCOME, "reference"]

        do(page, "notebook:clear-all-cell-outputs")
        do(page, "notebook:run-all-cells")
        do(page, "docmanager:save")
        outputs = str([cell.get("outputs") for cell in read(mine).cells])
        assert "Exercise 0.4: put your answer" in outputs
        assert ": right," not in outputs and "'error'" not in outputs

        solution = show_cell(page, "Solution to exercise 0.1")
        answer = solution.locator(".jp-RenderedMarkdown").get_by_text("Exercise 0.1: right, 1,470")
        answer.wait_for(state="attached")
        assert not answer.is_visible()
        solution.locator("summary").click()
        answer.wait_for(state="visible")

        type_in(page, show_cell(page, 'check("0.3", ...)'), 'check("0.3", 2700 + 2800)')
        page.keyboard.press("Shift+Enter")
        page.locator(".jp-OutputArea").get_by_text("Exercise 0.3: right, 5,500").wait_for()
        page.keyboard.press("ControlOrMeta+s")
        wait_until(lambda: "2700 + 2800" in mine.read_text("utf-8"))

        for half in (checkout / "book").glob("00_welcome.*"):
            half.write_text(half.read_text("utf-8").replace("0. Welcome", "0. Hello"), "utf-8")
        assert "The new version is beside it, as 00_welcome_new.ipynb" in reopen()
        wait_for_notebook(page, WELCOME)
        show_cell(page, "2700 + 2800").get_by_text("Exercise 0.3: right").wait_for()

        page.locator(".jp-DirListing-itemText", has_text="00_welcome_new").dblclick()
        page.get_by_role("heading", name="0. Hello").wait_for()
        show_cell(page, "[plan for a term]").get_by_role("link", name="plan for a term").click()
        page.get_by_role("heading", name="Teaching from this book").wait_for()


def test_an_authors_edit_in_jupyterlab_reaches_both_halves(browser, checkout):
    notebook, markdown = checkout / "book" / WELCOME, checkout / "book/00_welcome.md"
    os.utime(markdown, (0, 0))  # The notebook is the newer half, as it can be after a pull.
    with jupyterlab(browser, checkout, "edit") as (page, _):
        page.locator(".jp-DirListing-itemText", has_text=WELCOME).dblclick()
        wait_for_notebook(page, WELCOME)
        type_in(page, show_cell(page, "1000 * cohort"), "2000 * cohort")
        do(page, "docmanager:save")
    assert "2000 * cohort" in markdown.read_text("utf-8")
    assert fingerprint(read(notebook)) == fingerprint(jupytext.read(markdown))
