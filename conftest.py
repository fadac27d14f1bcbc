"""Settings for every test and for the kernels that rerun the chapters."""

import functools
import gc
import os
import sys

from tools.chapters import KERNEL_ENVIRONMENT

# Before NumPy loads, since it reads its thread count only once.
os.environ.update(KERNEL_ENVIRONMENT, MPLBACKEND="Agg")

import pytest
from hypothesis import settings

pytest_plugins = ["tools.data_plugin", "tools.nbval_plugin", "pytester"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or every full collection walks all the modules and tests again


@pytest.fixture
def run_pytest(pytester, monkeypatch):
    """Run pytest in a new process. Plugins load slowly, so name each with -p."""
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    return functools.partial(pytester.runpytest_subprocess, "--assert=plain")


@pytest.fixture(autouse=True)
def close_figures():
    """Matplotlib warns once 20 are open, which would fail whichever test came next."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
