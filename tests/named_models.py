"""Runs inside a notebook's kernel, and keeps every model that a cell gives a name to."""

from pathlib import Path

import cloudpickle
from IPython import get_ipython

import cstm_core as cs

FOUND = {}  # each model, and its label


def watch():
    """Look after every cell, since a later cell may give the same name to another model."""
    get_ipython().events.register("post_run_cell", _look)


def _look(_result):
    for name, value in get_ipython().user_ns.items():
        model = getattr(value, "model", value)  # a result knows its model
        if isinstance(model, cs.Model) and not name.startswith("_"):
            FOUND.setdefault(model, f"{len(FOUND)}_{name}")


def save(path):
    Path(path).write_bytes(cloudpickle.dumps({label: model for model, label in FOUND.items()}))
