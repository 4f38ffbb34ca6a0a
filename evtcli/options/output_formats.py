"""The formats of a result, and the suffixes that name them."""

from pathlib import PurePath

PRINTED = ("table", "json", "csv", "markdown", "latex")
"""The values of --format."""
PAGES = ("html", "pdf")
"""The formats that only the suffix of a file can ask for."""
MARKUP = ("markdown", "latex")

_BY_SUFFIX = {
    ".txt": "table",
    ".json": "json",
    ".csv": "csv",
    ".md": "markdown",
    ".markdown": "markdown",
    ".tex": "latex",
    ".html": "html",
    ".htm": "html",
    ".pdf": "pdf",
}


def of_path(path: str | PurePath) -> str | None:
    """The format that a file's suffix names, or None if it names none."""
    return _BY_SUFFIX.get(PurePath(path).suffix.lower())
