"""Asks the server what data means. These calls touch no session, so they may be repeated."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from subsieve import _proto as pb
from subsieve._batch import Batch, Cutter
from subsieve._connection import Channel, Patience, is_lost_connection
from subsieve._errors import Error, about_data, warn_of_filled
from subsieve._layout import Layout, column_scales, field_columns
from subsieve._options import counts_records, named_columns, objective_names
from subsieve._scales import Scales, check_method

Result = TypeVar("Result")


class Interpreter:
    """For one configuration and one choice of fields. With `reranks`, the data are search hits."""

    def __init__(
        self,
        channel: Channel,
        fields: Mapping[str, Any],
        config: "pb.Config",
        reranks: bool = False,
    ) -> None:
        self.channel, self.fields, self.config, self.reranks = channel, fields, config, reranks
        # Whether the server follows "What a record means" in docs/input.md.
        self.by_rule = reranks or counts_records(config) or "embed" in fields

    def question(self, companion: str = "", like: Layout | None = None) -> "pb.ChooseLayoutRequest":
        """All that the caller has said of the columns."""
        is_log = "patterns" in objective_names(self.config)
        request = pb.ChooseLayoutRequest(
            config=self.config,
            fields=field_columns(named_columns(self.fields)),
            no_id=self.fields.get("id") is False,
            only_text="embed" in self.fields or (is_log and any(self.fields.values())),
            companion=companion,
            like=like.message() if like else None,
        )
        if self.reranks:
            request.purpose = request.PURPOSE_RERANK
        if isinstance(scale := self.fields.get("scale", "auto"), Scales):
            request.scales.extend(column_scales(scale))
        elif scale != "auto":
            request.scale = check_method(scale)
        return request

    def choose(self, question: "pb.ChooseLayoutRequest", rows: Batch) -> "pb.ChooseLayoutResponse":
        def serialize(batch: Batch, start: int, stop: int) -> bytes:
            push = pb.Push()
            batch.write(push, start, stop)
            request = pb.ChooseLayoutRequest(rows=push.table).SerializeToString()
            return request if start else question.SerializeToString() + request

        def requests() -> Iterator[bytes]:
            if not len(rows):
                yield serialize(rows, 0, 0)
            yield from (request for _, request in self._cutter().cut(rows, serialize))

        return self._ask(
            lambda: self.channel.upload("ChooseLayout", requests(), pb.ChooseLayoutResponse)
        )

    def elements(self, batch: Batch, whole: str, first: int) -> "list[pb.Element]":
        """An error names the `whole` that `batch` is part of, from its element `first` on."""
        answers: list[pb.ReadElementsResponse] = []

        def serialize(batch: Batch, start: int, stop: int) -> bytes:
            request = pb.ReadElementsRequest()
            batch.write(request.batch, start, stop)
            return request.SerializeToString()

        def attempt() -> None:
            answers.clear()
            answers.extend(self._read(part) for _, part in self._cutter().cut(batch, serialize))

        try:
            self._ask(attempt)
        except Error as error:
            if found := re.match(r"element (\d+)(: .*)", str(error), re.DOTALL):
                index = first + sum(len(answer.elements) for answer in answers) + int(found[1])
                error.args = (f"element {index} of {whole}{found[2]}",)
            raise
        warn_of_filled(*(answer.filled_cells for answer in answers))
        return [element for answer in answers for element in answer.elements]

    def records(
        self, lines: list[bytes], first: int, pending: bytes, more: bool
    ) -> "list[pb.ReadElementsResponse]":
        """Joins the next lines of a log. The arguments are those of subsieve.v1.LogLines."""

        def attempt() -> "list[pb.ReadElementsResponse]":
            answers: list[pb.ReadElementsResponse] = []

            def serialize(_: object, start: int, stop: int) -> bytes:
                message = pb.LogLines(config=self.config, first=first + start)
                message.pending = answers[-1].pending if answers else pending
                message.more = more or stop < len(lines)
                message.lines.data, end = b"".join(lines[start:stop]), 0
                message.lines.ends.extend([end := end + len(line) for line in lines[start:stop]])
                return pb.ReadElementsRequest(lines=message).SerializeToString()

            for _, request in self._cutter().cut(lines, serialize):
                answers.append(self._read(request))
            return answers or [self._read(serialize(lines, 0, 0))]

        return self._ask(attempt)

    def _cutter(self) -> Cutter:
        return Cutter(self.channel.most_bytes, self.channel.most_elements)

    def _read(self, request: bytes) -> "pb.ReadElementsResponse":
        return self.channel.unary("ReadElements", request, pb.ReadElementsResponse)

    def _ask(self, attempt: Callable[[], Result]) -> Result:
        """Waits for a server that has gone, as the session would. A search cannot wait."""
        patience = Patience(self.channel)
        while True:
            try:
                return self.channel.within_limits(attempt)
            except Error as error:
                if self.reranks or not is_lost_connection(error):
                    raise about_data(error) from None
                patience.wait(error)
