"""Fresh Jupyter kernels that start quickly.

A new kernel spends about two seconds on importing the same packages as the last one. Here one
process imports them and runs nothing else, and each kernel is a fork of it. So no name, setting or
figure passes from one notebook to the next. Windows cannot fork, and starts each kernel anew.

A package that is already imported could hide a chapter's missing import of a submodule, but
`python run.py refresh` and `python run.py book` use ordinary kernels, and would find that.
"""

import gc
import multiprocessing
import os
import signal
from base64 import b64encode
from pathlib import Path
from tempfile import TemporaryDirectory

from jupyter_client import BlockingKernelClient, write_connection_file
from traitlets.config import Config

IMPORTED_ONCE = [
    "cstm_core",
    "cstm_core.course",
    "cstm_core.excel.export",
    "cstm_core.visual.plots",
    "cstm_core.visual.diagram",
    "ipykernel.kernelapp",
    "matplotlib.backends.backend_agg",
    "matplotlib.pyplot",
    "openpyxl",
    "scipy.stats",
]
if os.name == "nt":
    PROCESSES = multiprocessing.get_context("spawn")
else:
    PROCESSES = multiprocessing.get_context("forkserver")
    PROCESSES.set_forkserver_preload(IMPORTED_ONCE)


def _draw_without_saving(figure, *_format, **_options):
    """Pictures are not compared. So a figure is drawn once, and not again to make a PNG of it."""
    if not figure.axes:
        return None  # Jupyter shows no picture of an empty figure
    figure.canvas.draw()
    return b64encode(b"a picture").decode()


def _be_a_kernel(connection_file, folder):
    import IPython.core.pylabtools
    import matplotlib
    from ipykernel.kernelapp import IPKernelApp

    gc.freeze()  # as in conftest.py
    gc.set_threshold(50_000)
    os.chdir(folder)
    multiprocessing.set_start_method(None, force=True)  # the system's own, as a student has
    # A kernel asks for this backend through the environment, which matplotlib has already read.
    matplotlib.rcParams["backend"] = "module://matplotlib_inline.backend_inline"
    IPython.core.pylabtools.print_figure = _draw_without_saving
    config = Config()
    config.HistoryManager.enabled = False
    IPKernelApp.launch_instance(["-f", connection_file, "--log-level=ERROR"], config=config)


class Kernel:
    """A running kernel, with those methods of Jupyter's `KernelManager` that nbval calls."""

    def __init__(self, folder):
        self._files = TemporaryDirectory()
        connection = str(Path(self._files.name, "kernel.json"))
        if os.name == "nt":
            write_connection_file(connection, ip="127.0.0.1", key=os.urandom(16).hex().encode())
        else:
            # Kernels that start side by side can pick the same port, so these talk through files.
            write_connection_file(connection, transport="ipc", ip=connection)
        self._process = PROCESSES.Process(target=_be_a_kernel, args=(connection, str(folder)))
        self._process.start()
        self.client = BlockingKernelClient(connection_file=connection)
        self.client.load_connection_file()
        self.client.start_channels(hb=False)

    def is_alive(self):
        return self._process.is_alive()

    def interrupt_kernel(self):
        os.kill(self._process.pid, signal.SIGINT)

    def shutdown_kernel(self, now=True):
        self.client.stop_channels()
        self._process.kill()
        self._process.join()
        self._files.cleanup()


def start_new_kernel(cwd, startup_timeout=60, **_other_options):
    """A kernel and its client. This takes the place of nbval's function of the same name."""
    kernel = Kernel(cwd)
    try:
        kernel.client.wait_for_ready(timeout=startup_timeout)
    except BaseException:
        kernel.shutdown_kernel()
        raise
    return kernel, kernel.client
