"""The shape of the library, the README's example, and run.py."""

import ast
import importlib.util
import re
import subprocess
import sys

import pytest
from notebooks import ROOT

import cstm_core as cs

LAYERS = ["errors display", "basics", "analysis", "cohort", "files visual", "excel"]
LAYERS += ["published", "course", "cli"]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names.split()}


def test_imports_point_one_way():
    for path in (ROOT / "cstm_core").glob("*/*.py"):
        # Imports inside functions are the edges, loading on first use.
        for node in ast.parse(path.read_text("utf-8")).body:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("cstm_core."):
                assert RANK[node.module.split(".")[1]] <= RANK[path.parent.name], path


def test_the_edges_load_on_first_use():
    edges = "{'matplotlib', 'openpyxl', 'xlsxwriter', 'pygraphviz', 'IPython'}"
    code = f"import sys, cstm_core; print({edges} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_public_name_is_on_the_api_page():
    page = (ROOT / "book/reference/api.md").read_text("utf-8")
    for name in cs.__all__:
        assert getattr(cs, name) is not None
        assert re.search(rf"(:: |`cs\.){name}\b", page), name


def test_the_readmes_model_gives_what_it_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    exec(code, {})
    assert capsys.readouterr().out.split() == re.findall(r"^print.*# (\S+)", code, re.M)
    assert (tmp_path / "model.xlsx").is_file()


def test_run_py_recovers_from_an_interrupted_install(tmp_path, monkeypatch):
    for name in ("run.py", "requirements.txt", "pyproject.toml"):
        (tmp_path / name).write_bytes((ROOT / name).read_bytes())
    spec = importlib.util.spec_from_file_location("run", tmp_path / "run.py")
    run = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(run)
    steps = []

    def call(*command):
        steps.append(command[2])
        run.BIN.mkdir(parents=True, exist_ok=True)
        run.PYTHON.touch()
        if len(steps) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(run, "call", call)
    with pytest.raises(KeyboardInterrupt):
        run.setup()
    run.setup()
    run.setup()
    assert steps == ["venv", "pip"] * 2
    (tmp_path / "requirements.txt").write_text("numpy")
    run.setup()
    assert steps == ["venv", "pip"] * 3
