"""Build, test or open the course. Needs only Python 3.11 or newer.

python run.py book       execute every chapter and build the HTML book
python run.py test       run the tests; further arguments go to pytest
python run.py lab        open the chapters in JupyterLab
python run.py refresh    for authors: rebuild notebooks from their .md halves, and execute them
python run.py setup      only make the environment, in .venv
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = BIN / ("python.exe" if os.name == "nt" else "python")
# Written last, so an install that was interrupted never looks finished.
STAMP = VENV / "installed.txt"


def call(*command: object) -> None:
    """Run a command as if the environment were active, and stop if it fails."""
    path = f"{BIN}{os.pathsep}{os.environ.get('PATH', '')}"
    environment = {**os.environ, "PATH": path, "VIRTUAL_ENV": str(VENV), "PYTHONUTF8": "1"}
    # Prefer this environment's kernel to any "python3" kernel that the user has registered.
    environment["JUPYTER_PREFER_ENV_PATH"] = "1"
    code = subprocess.call([str(part) for part in command], cwd=ROOT, env=environment)
    if code:
        sys.exit(code)


def setup() -> None:
    """Make .venv, unless it is complete, current and still where it was made."""
    recipe = b"".join((ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml"))
    wanted = hashlib.sha256(recipe + os.fsencode(ROOT)).hexdigest()
    if PYTHON.exists() and STAMP.exists() and STAMP.read_text() == wanted:
        return
    if Path(sys.prefix).resolve() == VENV.resolve():
        sys.exit(".venv must be made again, but it is in use. Type `deactivate`, then try again.")
    print(
        "Installing the course's packages into .venv. This takes a few minutes, once.", flush=True
    )
    STAMP.unlink(missing_ok=True)
    call(sys.executable, "-m", "venv", "--clear", VENV)
    call(PYTHON, "-m", "pip", "install", "--quiet", "-r", "requirements.txt", "-e", ".")
    STAMP.write_text(wanted)


def book(*arguments: str) -> None:
    # Built from a copy, so that the workbooks on offer are fresh and yours are left alone.
    source = ROOT / "_build" / "source"
    shutil.rmtree(source.parent, ignore_errors=True)
    shutil.copytree(ROOT / "book", source / "book", ignore=shutil.ignore_patterns("*.xlsx", ".*"))
    for name in ("_config.yml", "_toc.yml"):
        shutil.copy(ROOT / name, source)
    options = ["--path-output", ROOT, "--warningiserror", "--keep-going", *arguments]
    build = "from jupyter_book.cli.main import main; main()"
    call(PYTHON, "-c", build, "build", source, *options)
    print(f"\nThe book is ready. Open {(ROOT / '_build' / 'html' / 'index.html').as_uri()}")


def test(*arguments: str) -> None:
    call(PYTHON, "-m", "pytest", *arguments)


def lab(*arguments: str) -> None:
    call(PYTHON, "-m", "jupyterlab", "--notebook-dir", ROOT / "book", *arguments)


def refresh(*names: str) -> None:
    pages = [Path(name).resolve() for name in names] or [
        *sorted(ROOT.glob("book/*.ipynb")),
        *ROOT.glob("book/reference/*.ipynb"),
    ]
    for page in pages:
        notebook = page.with_suffix(".ipynb")
        call(PYTHON, "-m", "jupytext", "--to", "ipynb", "--update", page.with_suffix(".md"))
        execute = ["--execute", "--inplace", "--ExecutePreprocessor.record_timing=False"]
        call(
            PYTHON, "-m", "nbconvert", "--to", "notebook", *execute, "--coalesce-streams", notebook
        )


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036  (this is the message for those who have less)
        sys.exit(f"The course needs Python 3.11 or newer. This is {sys.version.split()[0]}.")
    commands = {"book": book, "test": test, "lab": lab, "refresh": refresh}
    name, *arguments = sys.argv[1:] or ["--help"]
    if name not in (*commands, "setup"):
        print(__doc__)
        sys.exit(0 if name in ("-h", "--help") else 2)
    try:
        setup()
        if name in commands:
            commands[name](*arguments)
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
