"""Results become matplotlib figures. Nothing is estimated here."""

import logging

# Without a home folder, or on first use, importing matplotlib writes to standard error.
logging.getLogger("matplotlib").setLevel(logging.ERROR)
