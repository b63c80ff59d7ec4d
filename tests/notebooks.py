"""Where the chapters are, and how tests read them."""

from pathlib import Path

import nbformat

ROOT = Path(__file__).resolve().parent.parent
CHAPTERS = sorted((ROOT / "book").glob("[0-9]*.ipynb"))
NOTEBOOKS = [*CHAPTERS, ROOT / "book/starter.ipynb", *sorted(ROOT.glob("book/reference/*.ipynb"))]
BRIEFS = [ROOT / f"book/assignment_{n}.ipynb" for n in (1, 2, 3)]
ANSWERS = [brief.parent / "marking" / brief.name for brief in BRIEFS]


def page_id(path):
    return path.relative_to(ROOT / "book").with_suffix("").as_posix()


def read(path):
    """Like `nbformat.read`, which spends most of its time on a validation that only warns."""
    return nbformat.v4.reads(Path(path).read_text("utf-8"))


def read_as_shown(path):
    """A notebook's cells, without those that are only slides."""
    return [cell for cell in read(path).cells if "slide-only" not in tags(cell)]


def tags(cell):
    return cell.metadata.get("tags", [])
