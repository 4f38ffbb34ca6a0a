"""Converts the tables of other libraries, such as polars and Arrow, to pandas.

They all convert to a plain array too, but that would lose the headers and turn dates into numbers.
"""

from typing import Any

from evtcli.errors import DataError


def is_foreign_table(data: Any) -> bool:
    """Whether the data have named columns or labelled rows, and are not pandas objects."""
    if hasattr(data, "iloc"):
        return False
    is_structured_array = bool(getattr(getattr(data, "dtype", None), "names", None))
    has_conversion = hasattr(data, "to_pandas") or hasattr(data, "__arrow_c_stream__")
    return is_structured_array or has_conversion or _is_polars(data)


def to_pandas(data: Any) -> Any:
    """A foreign table or column as a DataFrame or a Series. Anything else is returned as it is."""
    if not is_foreign_table(data):
        return data
    import pandas as pd

    try:
        if _is_polars(data):
            # Its own `to_pandas` needs pyarrow, which a user of polars may not have.
            data = data.collect() if hasattr(data, "collect") else data
            if hasattr(data, "columns"):
                return pd.DataFrame(data.to_dict(as_series=False))
            return pd.Series(data.to_list(), name=data.name or None)
        if hasattr(data, "to_pandas"):
            return data.to_pandas()
        if hasattr(data, "__arrow_c_stream__"):
            import pyarrow

            return pyarrow.table(data).to_pandas()
        return pd.DataFrame(data)
    except (ImportError, TypeError, ValueError, AttributeError) as error:
        raise DataError(
            f"this {type(data).__name__} cannot be converted ({error}); pass a pandas DataFrame"
        ) from None


def _is_polars(data: Any) -> bool:
    return type(data).__module__.partition(".")[0] == "polars"
