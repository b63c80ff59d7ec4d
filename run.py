"""Build, test or open the course. Needs only Python, from 3.11 to 3.14.

python run.py lab        work through the course in JupyterLab, in your own folder, my-course
python run.py book       execute every chapter and build the HTML book; --serve opens it
python run.py slides     build a deck of slides for each chapter
python run.py pdf        print the book to one PDF, with Chrome, Edge or Chromium
python run.py test       run the tests on every core; further arguments go to pytest
python run.py edit       for authors: open book/ in JupyterLab, with each chapter's halves paired
python run.py refresh    for authors: rebuild notebooks from their .md halves, and execute them
python run.py setup      only make the environment, in .venv
"""

import hashlib
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = BIN / ("python.exe" if os.name == "nt" else "python")
# Written last, so an install that was interrupted never looks finished.
STAMP = VENV / "installed.txt"
BUILT = ROOT / "_build" / "html" / ".finished"
STUDENTS_FOLDER = ROOT / "my-course"  # git ignores it
# Unless long paths are turned on, Windows allows 259 characters. The longest path that is installed
# within .venv is one of JupyterLab's. A test measures it.
WINDOWS_PATH_LIMIT = 259
LONGEST_INSTALLED_PATH = 166
# Where every pin in requirements.txt has a wheel. .ci/wheels.py checks that.
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
PLATFORMS = ("linux-x86_64", "linux-aarch64", "macosx-arm64", "macosx-x86_64", "win-amd64")


def unsupported(python: str, platform: str) -> str:
    """Why the pinned packages cannot be installed on this Python, or "" if they can."""
    system, machine = platform.split("-")[0], platform.split("-")[-1]
    if python not in PYTHONS:
        command = "py -" if system.startswith("win") else "python"
        return (
            f"The course needs Python {PYTHONS[0]} to {PYTHONS[-1]}, and this is {python}. Install "
            f"{PYTHONS[-1]} beside it, from python.org, and type `{command}{PYTHONS[-1]} run.py`."
        )
    if f"{system}-{machine}".replace("universal2", "arm64") in PLATFORMS:
        return ""
    advice = (
        'Use the "Windows installer (64-bit)" from python.org. It also runs on ARM with Windows 11.'
        if system.startswith("win")
        else 'If you have compilers and Graphviz, `pip install ".[course]"` may build them.'
    )
    return f"Some of the course's packages are not built for this Python ({platform}). {advice}"


def long_paths_allowed() -> bool:
    """Whether this system takes paths of any length. On Windows, that is a setting."""
    if sys.platform != "win32":
        return True
    import winreg

    try:
        place = r"SYSTEM\CurrentControlSet\Control\FileSystem"
        with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, place) as key:
            return bool(winreg.QueryValueEx(key, "LongPathsEnabled")[0])
    except OSError:
        return False


def path_too_long(folder: str) -> str:
    """Why Windows could not install the packages in this folder, or "" if it could."""
    room = WINDOWS_PATH_LIMIT - LONGEST_INSTALLED_PATH - len("\\.venv\\")
    if len(folder) <= room:
        return ""
    return (
        f"This folder's path is too long for Windows: {folder} has {len(folder)} characters, and "
        f"some of JupyterLab's files would not fit unless it had {room} or fewer. Move the folder "
        "to somewhere such as C:\\cstm, and try again. Or ask an administrator to turn on "
        "Windows's setting LongPathsEnabled."
    )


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
    if not long_paths_allowed() and path_too_long(str(ROOT)):
        sys.exit(path_too_long(str(ROOT)))
    print(
        "Installing the course's packages into .venv. This takes a few minutes, once.", flush=True
    )
    STAMP.unlink(missing_ok=True)
    call(sys.executable, "-m", "venv", "--clear", VENV)
    call(PYTHON, "-m", "pip", "install", "--quiet", "-r", "requirements.txt", "-e", ".")
    STAMP.write_text(wanted)


def book(*arguments: str) -> None:
    options = [argument for argument in arguments if argument != "--serve"]
    if "--serve" in arguments:
        if book_is_out_of_date():
            build_book(*options)
        call(PYTHON, "-m", "publish.serve")
    else:
        build_book(*options)
        print(f"\nThe book is ready, in {BUILT.parent}. To read it: python run.py book --serve")


def book_is_out_of_date() -> bool:
    sources = [*ROOT.glob("_*.yml"), *ROOT.glob("book/**/*.*"), *ROOT.glob("cstm_core/**/*.py")]
    return not BUILT.exists() or max(x.stat().st_mtime for x in sources) > BUILT.stat().st_mtime


def build_book(*arguments: str) -> None:
    # Built from a copy, so that the workbooks on offer are fresh and yours are left alone.
    source = ROOT / "_build" / "source"
    for part in ("source", "html", ".doctrees", "jupyter_execute"):
        shutil.rmtree(source.parent / part, ignore_errors=True)
    shutil.copytree(ROOT / "book", source / "book", ignore=shutil.ignore_patterns("*.xlsx", ".*"))
    for name in ("_config.yml", "_toc.yml"):
        shutil.copy(ROOT / name, source)
    options = ["--path-output", ROOT, "--warningiserror", "--keep-going", *arguments]
    build = "from jupyter_book.cli.main import main; main()"
    call(PYTHON, "-c", build, "build", source, *options)
    call(PYTHON, "-m", "publish.downloads")
    call(PYTHON, "-m", "publish.lighten")
    BUILT.touch()


def slides() -> None:
    call(PYTHON, "-m", "publish.slides")


def pdf() -> None:
    call(PYTHON, "-m", "publish.pdf", "--check")  # before the minutes that the book takes
    if book_is_out_of_date():
        build_book()
    call(PYTHON, "-m", "publish.pdf")


def test(*arguments: str) -> None:
    # A notebook's cells share a kernel, so each file stays with one worker. `-n 0` uses none.
    call(PYTHON, "-m", "pytest", "--numprocesses", "auto", "--dist", "loadfile", *arguments)


def lab(*arguments: str) -> None:
    call(PYTHON, "-m", "publish.lab", STUDENTS_FOLDER)
    first_chapter = "--LabApp.default_url=/lab/tree/00_welcome.ipynb"
    call(PYTHON, "-m", "jupyterlab", "--notebook-dir", STUDENTS_FOLDER, first_chapter, *arguments)


def edit(*arguments: str) -> None:
    call(PYTHON, "-m", "publish.edit", ROOT / "book")
    call(PYTHON, "-m", "jupyterlab", "--notebook-dir", ROOT / "book", *arguments)


def refresh(*arguments: str) -> None:
    # Commands run in ROOT, which may not be the folder that the pages' paths start from.
    pages = [Path(x).resolve() if x.endswith((".md", ".ipynb")) else x for x in arguments]
    call(PYTHON, "-m", "publish.pairs", *pages)


def main() -> None:
    threading = "t" if sysconfig.get_config_var("Py_GIL_DISABLED") else ""  # has its own wheels
    reason = unsupported(sysconfig.get_python_version() + threading, sysconfig.get_platform())
    if reason:  # no := here, so that Python 3.6 and 3.7 get the message too
        sys.exit(reason)
    plain = {"slides": slides, "pdf": pdf, "setup": setup}  # these take no arguments
    commands = {"book": book, "test": test, "lab": lab, "edit": edit, "refresh": refresh}
    name, *arguments = sys.argv[1:] or ["--help"]
    if name not in commands and (name not in plain or arguments):
        print(__doc__)
        sys.exit(0 if name in ("-h", "--help") else 2)
    try:
        setup()
        if name in commands:
            commands[name](*arguments)
        else:
            plain[name]()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
