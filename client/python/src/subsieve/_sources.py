"""Reads the tables of NumPy, SciPy, pandas, polars, Arrow and Hugging Face as Records."""

# mypy: disable-error-code="import-untyped"

import re
from collections.abc import Iterable, Iterator, Mapping, Sized
from typing import Any

import numpy as np
import pyarrow as pa
from _subsieve_wire import Cells

from subsieve._arrow import first_value, to_cells, to_list
from subsieve._element import is_data_set, is_of_polars, is_sparse
from subsieve._records import Records

_ROWS_AT_A_TIME = 10_000


def _may_hold_lists(cells: Cells) -> bool:
    value = first_value(cells)
    if isinstance(value, str):  # The server can tell whether it is a printed list.
        return bool(re.match(r"\s*[\w.]*[\[({].", value))
    return value is None or isinstance(value, Iterable) and not isinstance(value, bytes)


def _column_of_dict(name: str, values: Any) -> Cells:
    """A single record must not pass for columns of its characters, numbers or tokens."""
    if is_data_set(values):
        raise TypeError(f"this data set has several splits; choose one, as in data[{name!r}]")
    if isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping):
        column = to_cells(values)
        if name not in ("vector", "tokens", "neighbors") or _may_hold_lists(column):
            return column
    raise TypeError(
        f"a dict is read as columns, and {name!r} is no column of values for that field; "
        "put a single record in a list"
    )


def _of_columns(data: Mapping[Any, Any]) -> Records:
    columns = [(str(name), _column_of_dict(name, values)) for name, values in data.items()]
    if len(lengths := {len(column): name for name, column in columns}) > 1:
        counts = ", ".join(f"{name!r} has {length}" for length, name in lengths.items())
        raise ValueError(f"a dict's columns must be equally long, but {counts}")
    return Records(columns, max(lengths, default=0))


def _unwrapped(series: Any) -> Any:
    """A wide frame is cut and converted far sooner as NumPy's arrays."""
    is_plain = isinstance(series.dtype, np.dtype) and series.dtype.kind in "iuf"
    return series.to_numpy() if is_plain else series


def tables(data: Any) -> Iterator[Records]:
    """One table, or a table for each batch of a source that is read as it goes."""
    if isinstance(data, pa.Table | pa.RecordBatch):
        yield Records.of_arrow(data)
    elif isinstance(data, Mapping):
        yield _of_columns(data)
    elif hasattr(data, "iloc") and data.ndim == 2:
        yield Records([(str(name), _unwrapped(each)) for name, each in data.items()], len(data))
    elif is_data_set(data):
        yield from map(Records.of_arrow, data.with_format("arrow").iter(_ROWS_AT_A_TIME))
    elif is_of_polars(data, "DataFrame"):  # Its stream has string views, which pyarrow 17 lacks.
        yield Records.of_arrow(data.to_arrow())
    elif is_of_polars(data, "LazyFrame"):
        for frame in (
            data.collect_batches() if hasattr(data, "collect_batches") else [data.collect()]
        ):
            yield from tables(frame)
    elif not is_sparse(data) and (hasattr(data, "schema") or hasattr(data, "columns")):
        reader = pa.RecordBatchReader.from_stream(data)
        yield from map(Records.of_arrow, [reader.read_all()] if isinstance(data, Sized) else reader)
    else:
        column = to_cells(data)
        yield Records(
            [("tokens" if is_sparse(data) else "values", column)], len(column), kind="column"
        )


def values_of(table: Records) -> Iterator[Any]:
    """Those of its first column."""
    for start in range(0, len(table), _ROWS_AT_A_TIME):
        yield from to_list(table.slice(start, start + _ROWS_AT_A_TIME).cells(table.names[0]))
