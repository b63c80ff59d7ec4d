"""Short error reports for notebooks: the student's own lines, and then the message.

Only the display changes, with a hint for some common slips. The error keeps its whole traceback,
for `%tb` and `%debug`, and the cell still fails. Lines are told apart by where their file is, never
by a function's name.
"""

import linecache
import re
import sysconfig
from collections.abc import Callable, Iterator
from pathlib import Path
from traceback import walk_tb
from types import TracebackType
from typing import Any, NamedTuple

from cstm_core.errors import InputError

LIBRARY = Path(__file__).resolve().parent.parent
STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()
SENT_TO_WORKER = "<dynamic-code>"  # what cloudpickle puts in place of the name of a cell
BOLD, RED, PLAIN = "\x1b[1m", "\x1b[1;31m", "\x1b[0m"
NOT_A_POWER = "For a power, write ** and not ^."
# Python's messages for two habits from Excel do not say what to change, so we add a line that does.
HINTS = {
    "leading zeros in decimal integer": (
        "Is there a comma inside a number? Write 1050 or 1_050, and not 1,050."
    ),
    "unsupported operand type(s) for ^": NOT_A_POWER,
    "ufunc 'bitwise_xor' not supported": NOT_A_POWER,
}

# Gives ("Cell", "In[3]") for the file name under which a cell ran, and None for any other file.
CellName = Callable[[str], tuple[str, str] | None]


class Line(NamedTuple):
    """One step of a traceback."""

    file: str
    number: int
    function: str


def shorten_tracebacks(shell: Any) -> None:
    """Make an IPython shell give short reports, unless it already has a handler for errors."""
    if not shell.custom_exceptions:
        shell.set_custom_exc((Exception,), _show)


def _show(
    shell: Any, kind: type, error: Exception, trace: TracebackType, tb_offset: int | None = None
) -> None:
    cell_name = shell.compile.format_code_name
    for message, hint in HINTS.items():
        if message in str(error):
            error.add_note(hint)
    # A cell that Python could not even read has no line that ran.
    ran = any(_is_own(line, cell_name) for line in _lines(error))
    chose_a_mode = shell.InteractiveTB.mode != "Context"  # with %xmode
    if not ran or chose_a_mode or hasattr(error, "_render_traceback_"):
        shell.showtraceback((kind, error, trace), running_compiled_code=ran)
        return
    _shorten_until_the_cell_ends(shell, error)
    shell.showtraceback((kind, error, trace), running_compiled_code=True)


def _shorten_until_the_cell_ends(shell: Any, error: Exception) -> None:
    """Give an error the method from which IPython takes its traceback, and remove it for %tb.

    IPython asks twice: for the cell's output, and then for its history. Colouring a full traceback
    for the history would keep the student waiting for a second or more.
    """

    def restore() -> None:
        shell.events.unregister("post_execute", restore)
        del vars(error)["_render_traceback_"]

    vars(error)["_render_traceback_"] = lambda: _report(error, shell.compile.format_code_name)
    shell.events.register("post_execute", restore)


def _report(error: BaseException, cell_name: CellName) -> list[str]:
    """The lines of text that stand in for the traceback."""
    # A library often catches an error and raises a clearer one. The two are one mistake, and the
    # first knows the line. But an error that the student's own code caught is another mistake.
    mistakes = [(error, _lines(error))]
    later = error
    for earlier in _earlier_errors(error):
        lines = _lines(earlier)
        caught_by_student = earlier.__traceback__ is not None and _is_own(lines[0], cell_name)
        if not caught_by_student:
            mistakes[-1][1].extend(lines)
        elif later.__cause__ is earlier or not later.__suppress_context__:
            mistakes.append((earlier, lines))
        else:  # they wrote `raise ... from None`
            break
        later = earlier

    text: list[str] = []
    for mistake, lines in reversed(mistakes):
        if text:
            text += ["While your code was handling that error, another followed.", ""]
        text += _describe(mistake, lines, cell_name)
    return [*text, "For the full traceback, run %tb in a new cell."]


def _describe(error: BaseException, lines: list[Line], cell_name: CellName) -> list[str]:
    """The student's lines from the call inwards, and then the message."""
    text = []
    in_library = None  # the library's last line, if none of the student's came after it
    for line in dict.fromkeys(lines):  # once each, even if a function calls itself
        if _is_own(line, cell_name):
            text += _quote(line, " ".join(cell_name(line.file) or ["File", line.file]))
            in_library = None
        elif _is_library(line):
            in_library = line

    kind = next(cls.__name__ for cls in type(error).__mro__ if not cls.__name__.startswith("_"))
    message = f": {error}" if str(error) else ""
    text += ["", f"{RED}{kind}{PLAIN}{message}", *getattr(error, "__notes__", []), ""]

    if in_library and not isinstance(error, InputError):
        file = Path(in_library.file).resolve().relative_to(LIBRARY.parent)
        text += [
            "This arose inside cstm_core. Check what your line gives it. If that is right, you may "
            "have found a bug: please report it, with the full traceback.",
            *_quote(in_library, f"File {file.as_posix()}"),
            "",
        ]
    return text


def _quote(line: Line, place: str) -> list[str]:
    # Python's names for code outside a function, such as <module>, mean nothing to a student.
    function = "" if line.function.startswith("<") else f", in {line.function}"
    if line.file == SENT_TO_WORKER:
        return [f"A cell, line {line.number}{function}. To see the line, leave out executor=."]
    source = linecache.getline(line.file, line.number).strip()
    return [f"{place}, line {line.number}{function}", f"    {BOLD}{source}{PLAIN}"]


def _earlier_errors(error: BaseException) -> Iterator[BaseException]:
    """The errors that led to this one, from the latest to the first."""
    seen = {id(error)}
    while (earlier := error.__cause__ or error.__context__) and id(earlier) not in seen:
        yield earlier
        seen.add(id(earlier))
        error = earlier


def _lines(error: BaseException) -> list[Line]:
    """The lines that were running, from the one that caught the error to the one that raised it."""
    if error.__traceback__ is None:  # a pool of processes sends a worker's traceback as text
        steps = re.findall(r'^  File "(.+)", line (\d+), in (.+)$', str(error), re.MULTILINE)
        return [Line(file, int(number), function) for file, number, function in steps]
    return [
        Line(frame.f_code.co_filename, number, frame.f_code.co_name)
        for frame, number in walk_tb(error.__traceback__)
    ]


def _is_library(line: Line) -> bool:
    # Compiled and generated code has names such as "<string>", which are no real path.
    path = Path(line.file)
    return path.is_absolute() and path.resolve().is_relative_to(LIBRARY)


def _is_own(line: Line, cell_name: CellName) -> bool:
    """Whether the student wrote a line: it is in a cell, or in a file that was not installed."""
    if cell_name(line.file) or line.file == SENT_TO_WORKER:
        return True
    if line.file.startswith("<"):  # code that has no file
        return False
    path = Path(line.file).resolve()
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    if installed or path.is_relative_to(STANDARD_LIBRARY) or _is_library(line):
        return False
    return path.is_file()
