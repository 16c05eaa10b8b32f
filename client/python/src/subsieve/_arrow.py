"""Brings every kind of column into Arrow."""

# mypy: disable-error-code="import-untyped"

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from _subsieve_wire import Cells, is_string, plain
from numpy.typing import NDArray

from subsieve._element import is_missing, is_of_polars, is_sparse, spell

# What files write for a missing number. Only `Scales.estimate`, which has no server, reads these.
_MISSING = ("", "na", "n/a", "#n/a", "<na>", "n.a.", "nan", "null", "none", "\\n", *"?.-–—")


def _from_sparse(matrix: Any) -> pa.Array:
    """Each row as a map from column number to value."""
    rows = matrix.tocsr()
    if rows.ndim == 1:
        rows = rows.reshape(1, -1).tocsr()
    if not rows.has_canonical_format or not rows.data.all():
        rows = rows.copy()
        rows.sum_duplicates()
        rows.eliminate_zeros()
    values = rows.data.astype(np.uint8) if rows.dtype == np.bool_ else rows.data
    pairs = pa.StructArray.from_arrays([rows.indices, values], ["key", "value"])
    return pa.LargeListArray.from_arrays(rows.indptr.astype(np.int64), pairs)


def _suits_arrow(values: Any) -> bool:
    first = next((value for value in values if not is_missing(value)), None)
    # Of objects, Arrow would make a field of every key that occurs anywhere.
    if isinstance(first[0] if isinstance(first, list | tuple) and first else first, Mapping):
        return False
    if isinstance(first, UUID):  # It would become its 16 bytes.
        return False
    # It would take a number among dates for microseconds or days.
    if isinstance(first, date) and getattr(values, "dtype", object) == object:  # noqa: E721
        return len({type(value) for value in values if not is_missing(value)}) == 1
    return True


def to_cells(values: Any) -> Cells:
    """From anything that holds a column. No value makes it fail."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return plain(values)
    if is_of_polars(values, "Series"):
        return plain(values.to_arrow())
    if is_sparse(values):
        return _from_sparse(values)
    if getattr(values, "ndim", 1) > 1:
        matrix = np.asarray(values)
        matrix = matrix.astype(matrix.dtype.newbyteorder("="), copy=False)
        return pa.FixedSizeListArray.from_arrays(matrix.reshape(-1), np.prod(matrix.shape[1:]))
    if isinstance(values, np.ndarray) and values.dtype in (np.float32, np.float64):
        return pa.array(values)  # No copy is made, and to the server NaN is a missing value.
    if not hasattr(values, "iloc") and hasattr(values, "__arrow_c_stream__"):
        return plain(pa.chunked_array(values))
    if isinstance(values, Iterator):
        values = list(values)
    if _suits_arrow(values):
        with suppress(pa.ArrowException, TypeError, ValueError, OverflowError):
            return plain(pa.array(values, from_pandas=True))
    return [None if is_missing(value) else value for value in values]


def to_list(cells: Cells) -> list[Any]:
    return cells if isinstance(cells, list) else list(cells.to_pylist())


def first_value(cells: Cells) -> Any:
    """The first that is not missing, or None."""
    if isinstance(cells, list):
        return next((value for value in cells if value is not None), None)
    row = pc.index(cells.is_valid(), True).as_py() if len(cells) else -1
    return cells[row].as_py() if row >= 0 else None


def as_floats(cells: Cells, name: str) -> NDArray[np.float64]:
    """With NaN for the empty cells."""
    if isinstance(cells, list):
        cells = pa.array([None if value is None else spell(value) for value in cells], pa.string())
    if is_string(cells.type):
        cells = pc.utf8_trim_whitespace(cells)
        cells = pc.if_else(pc.is_in(pc.utf8_lower(cells), pa.array(_MISSING)), None, cells)
    try:
        return np.asarray(cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
    except pa.ArrowException as error:
        raise ValueError(f"column {name!r} does not hold numbers: {error}") from None
