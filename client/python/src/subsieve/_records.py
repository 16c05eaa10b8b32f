"""Some rows of any kind of table, or some dicts, whose fields are converted only when asked for."""

# mypy: disable-error-code="import-untyped"

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa
from _subsieve_wire import Cells

from subsieve._arrow import to_cells, to_list
from subsieve._errors import suggestion


def _rows(column: Any, start: int, stop: int) -> Any:
    return getattr(column, "iloc", column)[start:stop]


def prefixes(path: str) -> Iterator[str]:
    """The names that a path may lead into, longest first. A name may have dots of its own."""
    yield path
    while (cut := max(path.rfind("."), path.rfind("["))) >= 0:
        yield (path := path[:cut])


def _root(path: str, names: Container[str]) -> str | None:
    return next((prefix for prefix in prefixes(path) if prefix in names), None)


def members(cells: Cells) -> "Records | None":
    """A column of structs, or of nothing but dicts, as a table of its own."""
    if isinstance(cells, list):
        objects: list[Any] = [{} if value is None else value for value in cells]
        return Records.of_dicts(objects) if all(isinstance(o, Mapping) for o in objects) else None
    if not pa.types.is_struct(cells.type):
        return None
    names = [member.name for member in cells.type]
    return Records(list(zip(names, cells.flatten(), strict=True)), len(cells))


class Records:
    def __init__(
        self, columns: Sequence[tuple[str, Any]], count: int, *, kind: str = "table"
    ) -> None:
        """`kind` is "table", "dicts", where any field may be absent, or "column", with no name."""
        self.names = [name for name, _ in columns]
        self.kind = kind
        self._columns, self._count = dict(columns), count

    @classmethod
    def of_arrow(cls, table: pa.Table | pa.RecordBatch) -> "Records":
        return cls(list(zip(table.column_names, table.columns, strict=True)), table.num_rows)

    @classmethod
    def of_dicts(cls, rows: Sequence[Mapping[Any, Any]]) -> "Records":
        keys = dict.fromkeys(key for row in rows for key in row)
        columns = [(str(key), [row.get(key) for row in rows]) for key in keys]
        return cls(columns, len(rows), kind="dicts")

    @classmethod
    def joined(cls, parts: "Sequence[Records]") -> "Records":
        """With the fields of the first."""
        if len(parts) == 1:
            return parts[0]
        columns: list[tuple[str, Any]] = []
        for name in parts[0].names:
            pieces = [part.cells(name) for part in parts]
            kinds = {getattr(piece, "type", None) for piece in pieces}
            if len(kinds) == 1 and None not in kinds:
                columns.append((name, pa.chunked_array(pieces)))
            else:
                columns.append((name, [value for piece in pieces for value in to_list(piece)]))
        return cls(columns, sum(map(len, parts)), kind=parts[0].kind)

    def __len__(self) -> int:
        return self._count

    def slice(self, start: int, stop: int) -> "Records":
        if start == 0 and stop >= self._count:
            return self
        columns = [(name, _rows(self._columns[name], start, stop)) for name in self.names]
        return Records(columns, min(stop, self._count) - start, kind=self.kind)

    def cells(self, name: str) -> Cells:
        """All missing, if there is no such column."""
        return to_cells(self._columns[name]) if name in self._columns else pa.nulls(self._count)

    def select(self, paths: Iterable[str]) -> "Records":
        """The columns that these lead into. Raises ValueError unless a table has one for each."""
        roots = {path: _root(path, self._columns) for path in paths}
        repeats = len(self._columns) < len(self.names)
        for path, root in roots.items():
            if root is None and self.kind != "dicts":
                raise ValueError(f"no column {path!r}; {suggestion(path, self.names)}")
            if root is not None and repeats and (found := self.names.count(root)) > 1:
                raise ValueError(f"{found} columns are named {root!r}; rename all but one")
        names = [root for root in dict.fromkeys(roots.values()) if root is not None]
        return Records([(name, self._columns[name]) for name in names], self._count, kind=self.kind)

    def needed(self, paths: Iterable[str]) -> Iterator[tuple[str, Cells]]:
        """What the server needs to follow these paths. Of objects, that is only some members."""
        tails: dict[str, list[str]] = {}
        for path in paths:
            if (root := _root(path, self._columns)) is not None:
                tails.setdefault(root, []).append(path[len(root) :])
        for name, rest in tails.items():
            cells = self.cells(name)
            inner = members(cells) if all(tail.startswith(".") for tail in rest) else None
            if inner and all(_root(tail[1:], inner._columns) for tail in rest):
                parts = inner.needed(tail[1:] for tail in rest)
                yield from ((f"{name}.{member}", part) for member, part in parts)
            else:
                yield name, cells
