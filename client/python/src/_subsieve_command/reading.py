"""Parquet and Arrow files, a batch at a time."""

# mypy: disable-error-code="import-untyped"

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePath
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq
from _subsieve_wire import is_bytes, is_list

_BATCH_BYTES = 4 << 20
_BATCH_ROWS = 4096

# Some rows, and the share of the file that is done with them.
Batches = Iterator[tuple[pa.RecordBatch, float]]


class FileError(Exception):
    """Its message is ready to print."""


@contextmanager
def explained(place: str, remedy: str) -> Iterator[None]:
    """Turns what pyarrow and the system raise into a FileError."""
    try:
        yield
    except (pa.ArrowException, OSError, ValueError) as error:
        if number := getattr(error, "errno", None):
            raise FileError(f"{place}: {os.strerror(number)}") from None
        raise FileError(f"{place}: {' '.join(str(error).split()).rstrip('.')}; {remedy}") from None


def _without_views(kind: pa.DataType) -> pa.DataType:
    """Polars writes views of strings, which few of pyarrow's functions take."""
    if pa.types.is_string_view(kind):
        return pa.large_string()
    if pa.types.is_binary_view(kind):
        return pa.large_binary()
    if pa.types.is_struct(kind):
        return pa.struct([field.with_type(_without_views(field.type)) for field in kind])
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, _without_views(kind.value_type), kind.ordered)
    if is_list(kind) and (items := _without_views(kind.value_type)) != kind.value_type:
        return pa.large_list(items)
    return kind


def _cast(column: pa.Array, kind: pa.DataType) -> pa.Array:
    if column.type == kind:
        return column
    if pa.types.is_dictionary(kind):
        values = column.dictionary.cast(kind.value_type)
        return pa.DictionaryArray.from_arrays(column.indices, values, ordered=kind.ordered)
    return column.cast(kind)


def _rows_for_a_batch(rows: int, size: int) -> int:
    return max(1, min(_BATCH_ROWS, _BATCH_BYTES * rows // max(size, 1)))


def _parquet(source: pa.NativeFile, with_bytes: bool) -> Batches:
    # With a buffer, pages are read as they are needed, and not a row group at once.
    file = pq.ParquetFile(source, buffer_size=1 << 16, pre_buffer=False)
    fields = [field for field in file.schema_arrow if with_bytes or not is_bytes(field.type)]
    names = None if len(fields) == len(file.schema_arrow) else [field.name for field in fields]
    if not file.metadata.num_rows:
        yield pa.RecordBatch.from_pylist([], pa.schema(fields)), 1
    done = 0
    for index in range(file.num_row_groups):
        group = file.metadata.row_group(index)
        rows = _rows_for_a_batch(group.num_rows, group.total_byte_size)
        for batch in file.iter_batches(rows, [index], names, use_threads=False):
            done += len(batch)
            yield batch, done / file.metadata.num_rows


def _arrow(source: pa.NativeFile) -> Batches:
    if source.read_at(6, 0) == b"ARROW1":
        reader = pa.ipc.open_file(source)
        count = reader.num_record_batches
        stored = ((reader.get_batch(index), (index + 1) / count) for index in range(count))
    else:
        source.seek(0)
        reader = pa.ipc.open_stream(source)
        stored = ((batch, source.tell() / source.size()) for batch in reader)
    before, empty = 0.0, True
    for batch, after in stored:
        rows = _rows_for_a_batch(len(batch), batch.nbytes)
        for start in range(0, len(batch), rows):
            yield batch.slice(start, rows), before + (after - before) * start / len(batch)
            empty = False
        before = after
    if empty:
        yield pa.RecordBatch.from_pylist([], reader.schema), 1


def _partitions(path: str) -> dict[str, str | None]:
    """Spark and Hive move a column out of the files, into folders named as in `language=fr`."""
    columns: dict[str, str | None] = {}
    for folder in PurePath(path).parents:
        name, equals, value = map(unquote, folder.name.partition("="))
        if not (name and equals):
            break
        columns = {name: None if value == "__HIVE_DEFAULT_PARTITION__" else value, **columns}
    return columns


def batches(path: str, *, with_bytes: bool, place: str = "") -> Batches:
    """At least one batch. Without `with_bytes`, columns of raw bytes may be left unread."""
    partitions = _partitions(path)
    with (
        explained(
            f"{place}cannot read it as Parquet or Arrow", "copy or write the whole file again"
        ),
        pa.OSFile(os.fsencode(path)) as source,
    ):
        parquet = source.read_at(4, 0) == b"PAR1"
        for batch, share in _parquet(source, with_bytes) if parquet else _arrow(source):
            batch.validate(full=True)
            fields = [field.with_type(_without_views(field.type)) for field in batch.schema]
            columns = [_cast(column, f.type) for column, f in zip(batch, fields, strict=True)]
            for name, value in partitions.items():
                if name not in batch.schema.names:
                    fields.append(pa.field(name, pa.string()))
                    columns.append(pa.repeat(pa.scalar(value, pa.string()), len(batch)))
            yield pa.record_batch(columns, schema=pa.schema(fields, batch.schema.metadata)), share
