"""Turns whatever the caller has into batches of columns, or into single rows."""

import itertools
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sized
from dataclasses import replace
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from subsieve import _proto as pb
from subsieve._batch import BATCH_BYTES, Matrix, Part, Rows, gathered
from subsieve._connection import Channel
from subsieve._element import Element, encode, is_data_set, is_missing, is_of_polars, is_sparse
from subsieve._embedder import Embedder
from subsieve._interpreter import Interpreter
from subsieve._items import is_record, to_element
from subsieve._layout import Layout
from subsieve._log_lines import log_parts
from subsieve._options import Data, as_list, objective_names
from subsieve._scales import Scales

if TYPE_CHECKING:
    from subsieve._records import Records
    from subsieve._table_reader import TableReader

Item = TypeVar("Item")

_DICTS_AT_A_TIME = 1000
_ELEMENT_KEYS = {"vector", "tokens", "text", "neighbors", "score"}


class _Piece(Enum):
    MATRIX = auto()
    TABLE = auto()
    RECORD = auto()  # A dict that is read as a row of a table.
    KEYS = auto()  # A dict with the keys of an Element, or those that the caller named.
    LINE = auto()  # Of a log.
    ITEM = auto()


def _is_table(data: object) -> bool:
    exporters = ("__arrow_c_stream__", "__arrow_c_array__", "iloc")
    exports = any(hasattr(type(data), name) for name in exporters)
    return exports or is_sparse(data) or is_of_polars(data, "LazyFrame")


def _is_chunk(item: object) -> bool:
    """Whether an item of an iterable holds many elements."""
    if isinstance(item, str | dict | Element | list):
        return False
    dimensions = getattr(item, "ndim", None)
    if dimensions is None:
        return is_of_polars(item, "LazyFrame") or is_data_set(item) or hasattr(item, "schema")
    return bool(dimensions > 1) or is_sparse(item)


def count(data: Data) -> int | None:
    """How many elements it has. None if only reading it can tell."""
    if isinstance(data, Mapping):
        return next((count(column) for column in data.values()), 0)
    if shape := getattr(data, "shape", None):
        return int(shape[0])
    if isinstance(data, list | tuple) and any(map(_is_chunk, data)):
        counts = [count(item) if _is_chunk(item) else 1 for item in data]
        return None if None in counts else sum(filter(None, counts))
    # The length of anything else, such as a loader of batches, need not count elements.
    counts_elements = isinstance(data, list | tuple | set) or _is_table(data) or is_data_set(data)
    return len(data) if counts_elements and isinstance(data, Sized) else None


def _batched(items: Iterator[Item], size: int) -> Iterator[list[Item]]:
    """What a failing iterator did give comes before its failure."""
    batch: list[Item] = []
    while True:
        try:
            batch.extend(itertools.islice(items, size))
        except (Exception, KeyboardInterrupt):
            yield from [batch] if batch else []
            raise
        if not batch:
            return
        yield batch
        batch = []


class Encoder:
    """Carries the data of one session, or with `reranks` the hits of one search.

    Its first table decides what each column is for, unless a `layout` is handed over.
    """

    def __init__(
        self,
        channel: Channel,
        fields: Mapping[str, Any],
        config: "pb.Config",
        layout: Layout | None = None,
        *,
        reranks: bool = False,
    ) -> None:
        self.fields, self.config, self._first_layout = fields, config, layout
        self._interpreter = Interpreter(channel, fields, config, reranks)
        self._reads_log = "patterns" in objective_names(config)
        self._reads_whole_rows = self._reads_log and not layout and not any(fields.values())
        self._embedder = Embedder.of(fields)
        self._reader: TableReader | None = None
        self.first_lines: array[int] | None = None  # If set, gets each log record's first line.

    @property
    def layout(self) -> Layout | None:
        return self._reader.layout if self._reader else self._first_layout

    @property
    def scales(self) -> Scales | None:
        return self.layout.scales if self.layout else None

    def parts(self, data: Data, setting: str = "") -> Iterator[Part]:
        """`setting` names what `data` is, if it is not the stream."""
        runs = itertools.groupby(enumerate(self._pieces(data)), lambda piece: piece[1][0])
        for kind, run in runs:
            numbered = ((index, value) for index, (_, value) in run)
            values = (value for _, (_, value) in run)
            if kind is _Piece.MATRIX:
                yield from map(Matrix, values)
            elif kind is _Piece.ITEM:
                yield from self._singles(numbered, setting)
            elif kind is _Piece.KEYS:
                yield from self._table_reader().dicts(numbered, setting)
            elif kind is _Piece.LINE:
                yield from log_parts(values, self._interpreter, self.first_lines)
            else:
                yield from self._tables(values, kind is _Piece.RECORD, setting)

    def rows(self, data: Data, setting: str) -> Iterator[bytes]:
        """Each element, serialized."""
        done = 0
        for batch in gathered(self.parts(data, setting), BATCH_BYTES):
            if isinstance(batch, Matrix | Rows):
                yield from batch.rows()
            else:
                elements = self._interpreter.elements(batch, setting or "the data", done)
                yield from (element.SerializeToString() for element in elements)
            done += len(batch)

    def _pieces(self, data: Data) -> Iterator[tuple[_Piece, Any]]:
        if isinstance(data, str | bytes | Element) or hasattr(data, "__fspath__"):
            raise TypeError(
                f"a {type(data).__name__} is not a stream of elements; put one element in a list, "
                "or pass an open file for its lines"
            )
        if type(data).__module__.startswith("pyspark."):
            raise TypeError("for a DataFrame of Spark, call subsieve.spark.summarize")
        if isinstance(data, Mapping) or _is_table(data) or self._is_read_as_table(data):
            yield _Piece.TABLE, data
            return
        if hasattr(data, "__array__"):
            data = np.asarray(data)
            if data.dtype.names:
                yield _Piece.TABLE, {name: data[name] for name in data.dtype.names}
                return
            if data.dtype.kind in "biufc":
                yield _Piece.MATRIX, data
                return
            data = data.tolist()
        for item in data:
            if isinstance(item, str | bytes):
                yield _Piece.LINE if self._reads_log else _Piece.ITEM, item
            elif self._reads_log and (is_missing(item) or self._is_json_line(item)):
                yield _Piece.LINE, item
            elif _is_chunk(item):
                yield from self._pieces(item)
            elif not is_record(item):
                yield _Piece.ITEM, item
            elif self._interpreter.by_rule:
                yield _Piece.RECORD, item if isinstance(item, Mapping) else {"messages": item}
            else:
                text = as_list(self.fields.get("text", "text"))[0]
                yield _Piece.KEYS, item if isinstance(item, Mapping) else {text: item}

    def _is_json_line(self, item: Any) -> bool:
        return isinstance(item, Mapping) and self._reads_whole_rows

    def _is_read_as_table(self, data: Data) -> bool:
        """A Hugging Face data set also iterates as dicts, which may have an Element's keys."""
        if not is_data_set(data) or getattr(data, "format", {}).get("type") == "custom":
            return False
        keys = data.column_names or _ELEMENT_KEYS
        return self._interpreter.by_rule or _ELEMENT_KEYS.isdisjoint(keys)

    def _table_reader(self) -> "TableReader":
        # Importing Arrow takes longer than summarizing many a matrix.
        from subsieve._table_reader import TableReader

        if self._reader is None:
            self._reader = TableReader(self._interpreter, self._first_layout)
        return self._reader

    def _tables(self, values: Iterator[Any], are_dicts: bool, setting: str) -> Iterator[Part]:
        from subsieve._records import Records
        from subsieve._sources import tables

        source: Iterator[Records]
        if are_dicts:
            source = map(Records.of_dicts, _batched(values, _DICTS_AT_A_TIME))
        else:
            source = itertools.chain.from_iterable(map(tables, values))
        if self._reads_whole_rows:
            return self._log_tables(source, setting)
        reader = self._table_reader()
        return reader.other_batches(source, setting) if setting else reader.batches(source)

    def _log_tables(self, tables: "Iterator[Records]", setting: str) -> Iterator[Part]:
        """A lone column holds a log's lines. Otherwise each row is a record."""
        from subsieve._sources import values_of

        for lone, run in itertools.groupby(tables, lambda table: len(table.names) == 1):
            if lone:
                lines = itertools.chain.from_iterable(map(values_of, run))
                yield from log_parts(lines, self._interpreter, self.first_lines)
                continue
            done = 0
            for batch in self._table_reader().other_batches(run, setting):
                if self.first_lines is not None:
                    self.first_lines.extend(range(done, done + len(batch)))
                done += len(batch)
                yield batch

    def _singles(self, items: Iterator[tuple[int, Any]], setting: str) -> Iterator[bytes]:
        def attempt(index: int, step: Any, value: Any) -> Any:
            try:
                return step(value)
            except (TypeError, ValueError, OverflowError) as error:
                raise ValueError(f"item {index} of {setting or 'the data'}: {error}") from error

        elements = ((index, attempt(index, to_element, item)) for index, item in items)
        for index, element in self._embedded(elements):
            yield attempt(index, encode, element)

    def _embedded(self, elements: Iterator[tuple[int, Element]]) -> Iterable[tuple[int, Element]]:
        if not self._embedder:
            yield from elements
            return
        for batch in _batched(elements, self._embedder.batch):
            texts = {n: e.text for n, e in batch if e.text is not None and e.vector is None}
            matrix = self._embedder(list(texts.values())) if texts else ()
            vectors = dict(zip(texts, matrix, strict=True))
            for index, element in batch:
                yield index, replace(element, vector=vectors.get(index, element.vector))
