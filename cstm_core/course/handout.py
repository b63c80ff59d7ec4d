"""Writing the runnable chapters to a student's folder."""

import json
from pathlib import Path

from cstm_core.errors import FileError


def _book() -> Path:
    """The chapters: inside the installed package, or beside it in a checkout."""
    packaged = Path(__file__).with_name("chapters")
    return packaged if packaged.is_dir() else Path(__file__).parents[2] / "book"


def _handed_out(page: Path, solutions: bool) -> bytes:
    if page.suffix != ".ipynb":
        return page.read_bytes()
    notebook = json.loads(page.read_bytes())
    notebook["metadata"].pop("jupytext", None)  # its Markdown half is not handed out
    notebook["cells"] = [
        cell
        for cell in notebook["cells"]
        if solutions or "solution" not in cell["metadata"].get("tags", [])
    ]
    return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode()


def write_course(folder: Path, *, solutions: bool) -> dict[Path, str]:
    """Write the files that are missing. Returns "written", "same" or "kept" for each file."""
    book = _book()
    pages = [*book.glob("*.ipynb"), *book.glob("reference/*.ipynb")]
    pages += [p for p in book.glob("reference/*.md") if p.with_suffix(".ipynb") not in pages]
    report = {}
    for page in sorted(pages):
        target, content = folder / page.relative_to(book), _handed_out(page, solutions)
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            report[target] = _write_new(target, content)
        except OSError as error:
            raise FileError(f"Cannot write {target}: {error.strerror}.") from None
    return report


def _write_new(target: Path, content: bytes) -> str:
    try:
        file = target.open("xb")  # never over a file, nor through a link
    except FileExistsError:
        return "same" if target.is_file() and target.read_bytes() == content else "kept"
    try:
        with file:
            file.write(content)
    except BaseException:
        target.unlink()  # half a file would be taken for a student's work next time
        raise
    return "written"
