"""What `--out` writes, when it or the input is Parquet or Arrow."""

# mypy: disable-error-code="import-untyped"

import base64
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq
from _subsieve_wire import is_bytes, plain

from _subsieve_command import records
from _subsieve_command.reading import FileError, batches, explained

_ROWS_OF_TEXT = 1024


def take(paths: list[str], positions: list[int]) -> pa.Table:
    """These rows, in this order. Only they and one batch are in memory."""
    wanted, order = np.unique(np.array(positions, np.int64), return_inverse=True)
    parts: list[pa.Table] = []
    start = 0
    for path in paths:
        for batch, _ in batches(path, with_bytes=True, place=f"{path}: "):
            first, last = np.searchsorted(wanted, [start, start + len(batch)])
            if first < last or not parts:
                parts.append(pa.table(batch.take(wanted[first:last] - start)))
            start += len(batch)
    if len(wanted) and wanted[-1] >= start:
        raise FileError("the input has lost rows since it was read; run the command again")
    with explained("the files' columns do not fit one table", "give each column one type"):
        alike = all(part.schema == parts[0].schema for part in parts)
        return pa.concat_tables(parts, promote_options="none" if alike else "permissive").take(
            order
        )


def _typed(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Numbers where that loses nothing: not the zero of "0171", nor a digit of a long id."""
    filled = pc.if_else(pc.equal(column, ""), None, column)
    for kind, pattern in [
        (pa.int64(), r"^-?(0|[1-9]\d{0,17})$"),
        (pa.float64(), r"^-?(0|[1-9]\d{0,14})(\.\d+)?([eE][-+]?\d+)?$"),
    ]:
        if pc.all(pc.match_substring_regex(filled, pattern)).as_py():
            return filled.cast(kind)
    return column


def _load_csv(path: str) -> pa.Table:
    parsing = pyarrow.csv.ParseOptions(newlines_in_values=True)
    reading = pyarrow.csv.ReadOptions(block_size=min(os.path.getsize(path) + 1, 1 << 30))
    names = pyarrow.csv.open_csv(path, reading, parsing).schema.names
    as_text = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()))
    table = pyarrow.csv.read_csv(path, reading, parsing, as_text)
    return pa.table([_typed(column) for column in table.columns], names)


def _load_json_lines(path: str) -> pa.Table:
    with open(path, "rb") as file:
        values = [json.loads(line) for line in file]
    rows = [value if isinstance(value, dict) else {"value": value} for value in values]
    columns = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        cells = [row.get(name) for row in rows]
        try:
            columns[name] = pa.array(cells)
        except (pa.ArrowException, OverflowError):  # No one type holds them all.
            texts = [c if c is None or isinstance(c, str) else json.dumps(c) for c in cells]
            columns[name] = pa.array(texts)
    return pa.table(columns)


def _load_array(path: str) -> pa.Table:
    array = np.load(path)
    numbers = array.astype(array.dtype.newbyteorder("=")).reshape(-1)
    width = int(np.prod(array.shape[1:])) or 1
    return pa.table({"vector": pa.FixedSizeListArray.from_arrays(numbers, width)})


def load(path: str, out: str) -> pa.Table:
    """The records that the command wrote to `path`, on their way to `out`."""
    loaders = {".csv": _load_csv, ".jsonl": _load_json_lines, ".npy": _load_array}
    if not os.path.getsize(path):
        return pa.table({})
    with explained(f"{out}: the records make no table", "write them as .jsonl or .csv"):
        return loaders[os.path.splitext(path)[1]](path)


def _printable(column: pa.Array) -> pa.Array:
    if not is_bytes(column.type):
        return column
    values = column.to_pylist()
    return pa.array([None if v is None else base64.b64encode(v) for v in values], pa.string())


def _as_text(table: pa.Table, extension: str) -> Iterator[bytes]:
    delimiter = {".csv": ",", ".tsv": "\t"}.get(extension)
    if delimiter:
        yield records.csv_header(table.column_names, delimiter)
    for batch in table.to_batches(_ROWS_OF_TEXT):
        named = zip(batch.schema.names, batch.columns, strict=True)
        columns = [(name, _printable(plain(column))) for name, column in named]
        if delimiter:
            yield records.csv_lines([records.cells(c, delimiter) for _, c in columns], delimiter)
        else:
            yield records.json_lines(columns)


def _write_as(table: pa.Table, file: BinaryIO, extension: str) -> None:
    if extension in (".parquet", ".pq"):
        pq.write_table(table, file)
    elif extension in (".arrow", ".feather", ".ipc"):
        options = pa.ipc.IpcWriteOptions(unify_dictionaries=True)
        with pa.ipc.new_file(file, table.schema, options=options) as writer:
            writer.write_table(table.combine_chunks())
    elif extension in (".csv", ".tsv", ".jsonl", ".ndjson"):
        file.writelines(_as_text(table, extension))
    else:
        raise ValueError("this name says no format for a table")


def write(table: pa.Table, path: str) -> None:
    """Replaces the file whole, or leaves it as it was."""
    target = os.path.realpath(path)
    partial = os.path.join(os.path.dirname(target), f".subsieve-{os.getpid()}.partial")
    try:
        with explained(f"{path}: cannot write", "name a .parquet, .arrow, .csv or .jsonl file"):
            with open(partial, "xb") as file:
                _write_as(table, file, os.path.splitext(path)[1].lower())
            os.replace(partial, target)
    finally:
        with suppress(OSError):
            os.unlink(partial)
