"""Carries a log's lines to the server, which joins them into records."""

import json
from array import array
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from subsieve._batch import END, Batch, Loose, Rows
from subsieve._element import is_missing
from subsieve._interpreter import Interpreter


def _as_line(item: Any) -> bytes:
    if isinstance(item, bytes):
        return item
    if isinstance(item, Mapping | list):
        item = dict(item) if isinstance(item, Mapping) else item
        item = json.dumps(item, ensure_ascii=False, separators=(",", ":"), default=str)
    elif not isinstance(item, str):
        item = "" if is_missing(item) else str(item)
    line: bytes = item.encode(errors="replace")  # A lenient decoder leaves lone surrogates.
    return line


def log_parts(
    items: Iterable[Any], interpreter: Interpreter, first_lines: "array[int] | None"
) -> Iterator[Loose]:
    """An item is a line, or a dict for a line of JSON. `first_lines` gets where records begin."""
    count, pending = 0, b""

    def join(lines: list[Any]) -> Batch:
        nonlocal count, pending
        more = lines[-1] is not END
        lines = lines if more else lines[:-1]
        answers = interpreter.records(lines, count, pending, more)
        count, pending = count + len(lines), answers[-1].pending
        if first_lines is not None:
            first_lines.extend(line for answer in answers for line in answer.first_lines)
        return Rows([row.SerializeToString() for answer in answers for row in answer.elements])

    for line in map(_as_line, items):
        yield Loose(line, len(line) + 8, join)
    yield Loose(END, 0, join)
