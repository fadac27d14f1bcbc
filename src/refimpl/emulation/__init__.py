"""Gaussian-process emulators: cheap stand-ins for a slow function with array output.

``latin_hypercube`` chooses points, ``evaluate`` runs the function at them, and ``fit``
returns an ``Emulator``. The functions that chapter 15 derives are in
``refimpl.emulation.textbook``.
"""

from refimpl.emulation import textbook
from refimpl.emulation._design import latin_hypercube
from refimpl.emulation._emulator import Emulator, ExtrapolationWarning, Validation
from refimpl.emulation._fit import fit
from refimpl.emulation._runs import Runs, evaluate

__all__ = [
    "latin_hypercube",
    "evaluate",
    "fit",
    "Emulator",
    "Runs",
    "Validation",
    "ExtrapolationWarning",
    "textbook",
]
