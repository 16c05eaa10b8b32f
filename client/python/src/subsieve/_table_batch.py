"""The rows of a table on their way to the server, as they are."""

# mypy: disable-error-code="import-untyped"

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import pyarrow as pa
from _subsieve_wire import Cells, Column, is_bytes, is_list, list_bounds, serialize

from subsieve import _proto as pb
from subsieve._element import is_missing
from subsieve._layout import Layout
from subsieve._records import Records, members

_CELLS_AT_A_TIME = 1 << 22  # Bounds the memory of the converted columns.
_MOST_ROWS = 1 << 16


class TableBatch:
    def __init__(self, rows: Records, columns: list[Column], layout: bytes = b"") -> None:
        self._count, self._from_objects = len(rows), rows.kind == "dicts"
        self._columns, self._layout = columns, layout

    def __len__(self) -> int:
        return self._count

    def write(self, push: "pb.Push", start: int, stop: int) -> None:
        push.table.MergeFromString(serialize(self._columns, start, stop))
        push.table.from_objects = self._from_objects
        push.layout.MergeFromString(self._layout)


def _spelled(value: Any) -> Any:
    if not isinstance(value, bytes):
        return None if is_missing(value) else str(value)
    with suppress(UnicodeDecodeError):
        return value.decode()
    return {}  # It adds nothing to a text, and is refused as anything else.


def _blank(value: Any) -> str | None:
    """How an image or another object prints itself must not pass for the record's text."""
    return None if is_missing(value) else ""


def _holds_weights(name: str, cells: Cells) -> bool:
    """Objects of weights would make a column, nearly empty, of every token."""
    if name in ("tokens", "neighbors"):
        return True
    if not isinstance(cells, list):
        return False
    keys = [key for value in cells if isinstance(value, Mapping) for key in value]
    return len(set(keys)) * len(cells) > max(4 * len(keys), _CELLS_AT_A_TIME)


def _sample_column(name: str, cells: Cells, by_rule: bool) -> Column:
    if not isinstance(cells, list) and is_bytes(cells.type):  # Only the type is of interest.
        return Column(name, pa.repeat(pa.scalar(b""), len(cells)), _blank)
    whole = (isinstance(cells, list) and not by_rule) or _holds_weights(name, cells)
    inner = None if whole else members(cells)
    if inner is None or not inner.names:
        return Column(name, cells, _blank)
    parts = [_sample_column(member, inner.cells(member), by_rule) for member in inner.names]
    if isinstance(cells, list):
        cells = pa.array([None if value is None else True for value in cells], pa.bool_())
    return Column(name, cells, _blank, parts)


def sample_batch(rows: Records, by_rule: bool) -> TableBatch:
    """Every column, for the server to choose among. The written rule also looks into dicts."""
    columns = [_sample_column(name, rows.cells(name), by_rule) for name in rows.names]
    return TableBatch(rows, columns)


def _as_lists(cells: Cells, of_names: bool) -> Cells:
    """Pairs of a name and a weight travel as a map, and the flags of a vector as numbers."""
    if isinstance(cells, list) or not is_list(cells.type):
        return cells
    kind = cells.type.value_type
    if of_names and pa.types.is_struct(kind) and kind.num_fields == 2:
        items = pa.StructArray.from_arrays(cells.flatten().flatten(), ["key", "value"])
    elif not of_names and pa.types.is_boolean(kind):
        items = cells.flatten().cast(pa.uint8())
    else:
        return cells
    return pa.LargeListArray.from_arrays(list_bounds(cells), items, mask=cells.is_null())


def batch_of(rows: Records, layout: Layout) -> TableBatch:
    """The columns that the layout reads."""
    fields = ("vector", "tokens", "neighbors")
    lists = {name: field != "vector" for field in fields for name in layout.columns.get(field, ())}
    columns = [
        Column(name, _as_lists(cells, lists[name]) if name in lists else cells, _spelled)
        for name, cells in rows.needed(layout.names())
    ]
    return TableBatch(rows, columns, layout.message().SerializeToString())


def table_batches(table: Records, layout: Layout) -> Iterator[TableBatch]:
    table = table.select(layout.names())
    step = _MOST_ROWS
    if len(table) > _CELLS_AT_A_TIME // _MOST_ROWS:
        first = [cells for _, cells in table.slice(0, 1).needed(layout.names())]
        lists = [cells for cells in first if not isinstance(cells, list) and is_list(cells.type)]
        cells = len(first) + sum(len(cells.flatten()) for cells in lists)
        step = min(_CELLS_AT_A_TIME // max(cells, 1) + 1, step)
    for start in range(0, len(table), step):
        yield batch_of(table.slice(start, start + step), layout)
