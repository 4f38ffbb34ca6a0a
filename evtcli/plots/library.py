"""Import matplotlib safely, whatever the MPLBACKEND environment variable says.

Jupyter leaves its own backend in that variable, and matplotlib's import fails where that backend
is not installed. We draw without a backend, so we hide the variable during the import. A Python
caller may want their backend later, so we then restore it and select it if it is valid.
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
