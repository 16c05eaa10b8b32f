"""Rows as CSV or JSON Lines, for `--out`."""

# mypy: disable-error-code="import-untyped"

from collections.abc import Iterable
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from _subsieve_wire import to_json

_TEXT = pa.large_string()


def without_bytes(value: object) -> str | None:
    return None if isinstance(value, bytes) else str(value)


def _json(value: Any) -> str:
    return to_json(value, without_bytes)


def _values(column: pa.Array) -> list[Any]:
    if pa.types.is_temporal(column.type):
        return list(column.cast(_TEXT).to_pylist())
    if pa.types.is_decimal(column.type):
        column = column.cast(pa.float64())
    return list(column.to_pylist())


def json_lines(columns: list[tuple[str, pa.Array]]) -> bytes:
    names = [name for name, _ in columns]
    rows = zip(*(_values(column) for _, column in columns), strict=True)
    return "".join(_json(dict(zip(names, row, strict=True))) + "\n" for row in rows).encode()


def _joined(parts: Iterable[Any], separator: str) -> pa.Array:
    texts = [pa.scalar(part, _TEXT) if isinstance(part, str) else part for part in parts]
    return pc.binary_join_element_wise(*texts, pa.scalar(separator, _TEXT), null_handling="replace")


def cells(column: pa.Array, delimiter: str) -> pa.Array:
    """As text, in quotes where RFC 4180 needs them."""
    if pa.types.is_nested(column.type):
        column = pa.array([None if v is None else _json(v) for v in _values(column)], _TEXT)
    text = column.cast(_TEXT)
    if pa.types.is_primitive(column.type):
        return text
    quoted = _joined(['"', pc.replace_substring(text, '"', '""'), '"'], "")
    return pc.if_else(pc.match_substring_regex(text, f'["\r\n{delimiter}]'), quoted, text)


def csv_lines(cells_by_column: list[pa.Array], delimiter: str) -> bytes:
    lines = _joined(cells_by_column, delimiter).view(pa.large_binary()).to_pylist()
    return b"".join([(line or b'""') + b"\n" for line in lines])


def csv_header(names: list[str], delimiter: str) -> bytes:
    return csv_lines([cells(pa.array([name], _TEXT), delimiter) for name in names], delimiter)
