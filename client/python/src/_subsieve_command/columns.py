"""A file's rows as typed columns. What a column means is left to the native command."""

# mypy: disable-error-code="import-untyped"

from collections.abc import Iterable, Iterator

import pyarrow as pa
from _subsieve_wire import Column, is_bytes, is_list, is_number, list_bounds, plain, serialize

from _subsieve_command.reading import Batches, FileError, explained
from _subsieve_command.records import without_bytes

# A batch is cut by its size in the file, where repeated values may take next to nothing.
_PART_BYTES = 8 << 20


def _innermost(kind: pa.DataType) -> pa.DataType:
    return _innermost(kind.value_type) if is_list(kind) else kind


def _flat(lists: pa.Array) -> pa.Array:
    """Further dimensions, such as an image's, are flattened."""
    bounds, items = list_bounds(lists), lists.flatten()
    while is_list(items.type):
        bounds, items = list_bounds(items)[bounds], items.flatten()
    return pa.LargeListArray.from_arrays(bounds, items, mask=lists.is_null())


def _columns(fields: Iterable[pa.Field], arrays: Iterable[pa.Array]) -> list[Column]:
    columns = []
    for field, array in zip(fields, map(plain, arrays), strict=True):
        kind = array.type
        if pa.types.is_struct(kind):
            if members := _columns(kind, array.flatten()):
                columns.append(Column(field.name, array, without_bytes, members))
        elif is_list(kind) and is_list(kind.value_type) and is_number(_innermost(kind)):
            columns.append(Column(field.name, _flat(array), without_bytes))
        elif pa.types.is_duration(kind):
            columns.append(Column(field.name, array.cast(pa.int64()), without_bytes))
        elif not is_bytes(kind):
            columns.append(Column(field.name, array, without_bytes))
    return columns


def _parts(columns: list[Column], start: int, stop: int) -> Iterator[bytes]:
    size = sum(len(piece) for column in columns for piece in column.pieces(start, stop))
    if size <= _PART_BYTES or stop - start <= 1:
        yield serialize(columns, start, stop)
    else:
        yield from _parts(columns, start, (start + stop) // 2)
        yield from _parts(columns, (start + stop) // 2, stop)


def as_tables(batches: Batches) -> Iterator[tuple[bytes, float]]:
    """Serialized subsieve.v1.Tables without the columns of bytes, each with its batch's share."""
    for batch, share in batches:
        with explained("cannot read a column", "cast it to numbers or text, or drop it"):
            columns = _columns(batch.schema, batch.columns)
        if not columns:
            raise FileError("it has no column but raw bytes; add a column of text or of embeddings")
        for part in _parts(columns, 0, len(batch)):
            yield part, share
