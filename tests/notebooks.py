"""Where the chapters are, and how tests read them."""

from pathlib import Path

import nbformat

ROOT = Path(__file__).resolve().parent.parent
CHAPTERS = sorted((ROOT / "book").glob("[0-9]*.ipynb"))
NOTEBOOKS = [*CHAPTERS, ROOT / "book/starter.ipynb", ROOT / "book/reference/replication.ipynb"]


def read(path):
    return nbformat.read(path, as_version=4)


def tags(cell):
    return cell.metadata.get("tags", [])
