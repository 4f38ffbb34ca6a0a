"""matplotlib, imported whatever MPLBACKEND says.

Jupyter leaves its own backend there, and where that is not installed the import fails. We draw
without a backend, but a Python caller may want theirs later.
"""

import os
import sys
from contextlib import suppress

_backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
try:
    import matplotlib
finally:
    if _backend is not None:
        os.environ["MPLBACKEND"] = _backend
if _backend:
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend

__all__ = ["matplotlib"]
