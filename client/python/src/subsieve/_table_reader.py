"""Carries the tables of one session. Their first rows tell the server what each column is for."""

import itertools
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from subsieve import _proto as pb
from subsieve._arrow import to_list
from subsieve._batch import END, Batch, Loose, Rows
from subsieve._element import is_missing, packed, spell
from subsieve._embedder import Embedder
from subsieve._errors import in_python_terms, suggestion, warn
from subsieve._interpreter import Interpreter
from subsieve._layout import Layout
from subsieve._records import Records, prefixes
from subsieve._scales import Scales
from subsieve._table_batch import batch_of, sample_batch, table_batches

_log = logging.getLogger("subsieve")

_SAMPLE_ROWS = 1000  # What the server looks at.
_SCALE_ROWS = 10_000  # What the scales rest on under the written rule.
_IDS_COMPARED = 10_000  # Of each table.
_DICT_BYTES = 2048  # A guess, by which dicts are sent a thousand or so at a time.

# Gives the scales of these columns by this method.
Estimate = Callable[[list[str], str], Scales | None]


def _gather(head: list[Records], tables: Iterator[Records], rows: int) -> list[Records]:
    """Moves tables to `head` until it has that many rows, and returns those."""
    gathered: list[Records] = []
    while rows > 0:
        if len(gathered) == len(head):
            head += itertools.islice(tables, 1)
        if len(gathered) == len(head):
            break
        gathered.append(head[len(gathered)].slice(0, rows))
        rows -= len(gathered[-1])
    return gathered


def choose_layout(
    interpreter: Interpreter,
    table: Records,
    companion: str = "",
    like: Layout | None = None,
    estimate: Estimate | None = None,
) -> Layout:
    """`companion` names what `table` is, if it is no sample of the stream.

    `estimate` gives the scales, where those of the table's first rows will not do.
    """
    question = interpreter.question(companion, like)
    question.unnamed = table.kind == "column"
    sample = sample_batch(table.slice(0, _SAMPLE_ROWS), interpreter.by_rule)
    answer = interpreter.choose(question, sample)
    for warning in answer.warnings:
        warn(in_python_terms(warning))
    layout = Layout.of(answer.layout, Embedder.of(interpreter.fields))
    _log.info("reading the columns %s", Layout.of(pb.Layout(fields=answer.layout.fields)).columns)
    if layout.scales and answer.estimated_scale and estimate:
        scales = estimate(list(layout.scales.columns), answer.estimated_scale)
        return replace(layout, scales=scales or layout.scales)
    return layout


def _copied(value: Any) -> Any:
    """An iterable may change what it gave before that is sent."""
    if isinstance(value, str | bytes | int | float | np.generic):
        return value
    if isinstance(value, date | timedelta):  # As a label, it is spelled as in a quota.
        return None if is_missing(value) else spell(value)
    if hasattr(value, "__array__"):
        return np.asarray(value).copy()[()]
    if isinstance(value, Mapping):
        return {key: _copied(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)  # A set's own order differs by process.
    if not isinstance(value, Iterable):
        return value
    items = list(value)
    return items if items and isinstance(items[0], str | int | float) else list(map(_copied, items))


class TableReader:
    def __init__(self, interpreter: Interpreter, layout: Layout | None) -> None:
        self._interpreter, self._by_rule = interpreter, interpreter.by_rule
        embedder = Embedder.of(interpreter.fields)
        self.layout = layout and replace(layout, embedder=embedder or layout.embedder)
        # A layout that was handed over is the caller's word, and no guess.
        self._guesses_id = layout is None and "id" not in interpreter.fields
        self._keys: Layout | None = None
        self._doubts: list[str] = []  # The warnings that have held for all dicts so far.

    def batches(self, tables: Iterator[Records]) -> Iterator[Batch]:
        """Of the stream's own elements."""
        tables = filter(None, tables)
        head = list(itertools.islice(tables, 1))
        if not head:
            return
        layout = self.layout or self._choose(head, tables)
        first_ids: set[str] = set()
        for table in itertools.chain(head, tables):
            if self._guesses_id and "id" in layout.columns and "neighbors" not in layout.columns:
                layout = self._checked_id(layout, table, first_ids)
            self.layout = layout
            yield from self._batches(table, layout)

    def other_batches(self, tables: Iterable[Records], companion: str) -> Iterator[Batch]:
        """Of tables that do not fix the stream's layout, such as that of `given`."""
        columns, layout = None, None
        for table in filter(None, tables):
            if layout is None or columns != {*table.names}:
                columns = {*table.names}
                layout = choose_layout(self._interpreter, table, companion, self.layout)
            yield from self._batches(table, layout)

    def dicts(self, records: Iterable[tuple[int, Any]], companion: str) -> Iterator[Loose]:
        """Of numbered dicts with the keys of an Element, none of which waits for the next."""
        question, keys = self._interpreter.question(companion), set[str]()

        def gather(rows: list[Any]) -> Batch:
            assert self._keys is not None
            table = Records.of_dicts([row for row in rows if row is not END])
            if self._doubts and table:
                again = self._interpreter.choose(question, sample_batch(table, False)).warnings
                causes = {warning.partition(";")[0] for warning in again}
                self._doubts = [old for old in self._doubts if old.partition(";")[0] in causes]
            while rows[-1] is END and self._doubts and not companion:
                warn(in_python_terms(self._doubts.pop(0)))
            return batch_of(table, self._keys)

        for index, record in records:
            if not keys:
                record = _copied(record)
                if self._keys is None:
                    first = sample_batch(Records.of_dicts([record]), False)
                    answer = self._interpreter.choose(self._interpreter.question(), first)
                    self._keys, self._doubts = Layout.of(answer.layout), list(answer.warnings)
                keys = {key for name in self._keys.names() for key in prefixes(name)}
                fields = {
                    key for n in self._keys.columns.values() for p in n for key in prefixes(p)
                }
            if record and fields.isdisjoint(record):
                raise ValueError(
                    f"item {index} of {companion or 'the data'}: none of its keys is a field; name "
                    f"one, as in text='body' ({suggestion(str(next(iter(record))), fields)})"
                )
            row = {key: _copied(value) for key, value in record.items() if key in keys}
            yield Loose(row, _DICT_BYTES, gather)
        yield Loose(END, 0, gather)

    def _batches(self, table: Records, layout: Layout) -> Iterator[Batch]:
        if not (embedder := layout.embedder):
            yield from table_batches(table, layout)
            return
        table = table.select(layout.names())
        for start in range(0, len(table), embedder.batch):
            rows = batch_of(table.slice(start, start + embedder.batch), layout)
            elements = self._interpreter.elements(rows, "this table", start)
            vectors = embedder([element.text for element in elements])
            number, pairs = pb.Element.VECTOR_FIELD_NUMBER, zip(elements, vectors, strict=True)
            for element in elements:
                element.ClearField("vector")
            yield Rows([each.SerializeToString() + packed(number, row) for each, row in pairs])

    def _choose(self, head: list[Records], tables: Iterator[Records]) -> Layout:
        """The rule's answer must not depend on how the records come in batches."""

        def estimate(names: list[str], method: str) -> Scales | None:
            parts = _gather(head, tables, _SCALE_ROWS) if self._by_rule else head
            if sum(map(len, parts)) <= _SAMPLE_ROWS:
                return None
            rows = Records.joined([part.select(names) for part in parts])
            question = pb.ChooseLayoutRequest(scale=method, no_id=True)
            question.fields.vector.extend(names)
            question.config.objectives.add(name="representatives")  # Under it, dicts are rows.
            batch = batch_of(rows, Layout({"vector": names}, {}, None))
            return Layout.of(self._interpreter.choose(question, batch).layout).scales

        sample = Records.joined(_gather(head, tables, _SAMPLE_ROWS)) if self._by_rule else head[0]
        return choose_layout(self._interpreter, sample, estimate=estimate)

    def _checked_id(self, layout: Layout, table: Records, first_ids: set[str]) -> Layout:
        """Gives up an id that repeats, or that starts again as in a second shard."""
        (name,) = layout.columns["id"]
        values = to_list(table.select([name]).slice(0, _IDS_COMPARED).cells(name))
        ids = [spell(value) for value in values if not is_missing(value)]
        if len(set(ids)) == len(ids) and first_ids.isdisjoint(ids):
            first_ids.update(() if first_ids else ids)
            return layout
        warn(
            f"the column {name!r} repeats its values, so it is not taken as the id; pass "
            f"id={name!r} to skip the repeats, or id=False"
        )
        return layout.without_id()
