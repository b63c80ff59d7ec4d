"""Settings shared by the unit tests, the doctests and the notebooks."""

import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["chapter_models"]
# Its example is slow, so tests/published/test_replication.py runs it on shared results.
collect_ignore = ["cstm_core/published/recompute.py"]
collect_ignore += ["tests/left_out"]  # importing these fails, on purpose

ROOT = Path(__file__).resolve().parent
THIRD_PARTY = ROOT.parent / "shared" / "data"
QUICK = ("tests/basics/", "tests/files/", "cstm_core/")

# Kernels and subprocesses inherit these. Tests never download, and a slow machine does not
# put a progress bar into a notebook's output.
os.environ["CSTM_OFFLINE"] = "1"
os.environ["TQDM_DISABLE"] = "1"
# The tests already use every core, so more threads in NumPy or LibreOffice only get in the way.
for threads in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MAX_CONCURRENCY"):
    os.environ.setdefault(threads, "1")
# On Linux, keep a freed array's memory for the next array, since fresh memory is slower to get.
for limit in ("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"):
    os.environ.setdefault(limit, str(32 * 2**20))
# The modules in this folder hide packages that are slow to import, and that nothing here uses.
os.environ["PYTHONPATH"] = os.pathsep.join(
    filter(None, [str(ROOT / "tests" / "left_out"), os.environ.get("PYTHONPATH")])
)
# Figures and workbooks are made of many small objects, and Python would search them for garbage
# after every 700.
gc.set_threshold(50_000)
if THIRD_PARTY.is_dir():
    os.environ.setdefault("CSTM_DATA", str(THIRD_PARTY))

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_configure(config):
    # xdist would leave the files with the fewest tests until last. Those are the slowest, with a
    # browser or LibreOffice, and one core would finish them alone.
    config.option.loadscopereorder = False
    if config.pluginmanager.has_plugin("nbval"):
        import kernels
        import nbval.kernel

        nbval.kernel.start_new_kernel = kernels.start_new_kernel
        # nbval formats every message from a kernel, pictures too, for a log that nobody reads.
        nbval.kernel.pformat = lambda message: ""


def pytest_collection_modifyitems(items):
    """Put the quick files last, so that one core does not wait for the other to finish."""
    items.sort(key=lambda item: item.nodeid.startswith(QUICK))


def pytest_collection_finish():
    gc.freeze()  # the modules and the tests last for the whole run, so they need no searching


def pytest_collectstart(collector):
    # An SVG's coordinates depend on the fonts installed, and a widget's id is random.
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("image/svg+xml", "application/vnd.jupyter.widget-view+json")


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    # Imported here, or the workers would wait while the process that starts them imports these.
    import numpy as np
    import pandas as pd

    import cstm_core as cs

    doctest_namespace.update(cs=cs, np=np, pd=pd)


@pytest.fixture(scope="session")
def third_party():
    """The folder of other people's data files, which are not part of this repository."""
    folder = Path(os.environ.get("CSTM_DATA", THIRD_PARTY))
    if not (folder / "life_tables").is_dir():
        pytest.skip("the third-party data files are not here (set CSTM_DATA to their folder)")
    return folder


@pytest.fixture(scope="session")
def needs():
    """Skip a test whose tool is missing. `.ci/run` installs them all, so there it fails."""

    def check(found, what):
        if what == os.environ.get("CSTM_WITHOUT"):
            pytest.skip(f"this run leaves out {what}")
        if not found:
            (pytest.fail if os.environ.get("CSTM_FULL_CI") else pytest.skip)(f"needs {what}")
        return found

    return check
