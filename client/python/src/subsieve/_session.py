"""A session as one producer sees it."""

import threading
import weakref
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from types import TracebackType

from typing_extensions import Self

from subsieve import _proto as pb
from subsieve._assign import Assigner
from subsieve._batch import BATCH_BYTES, Batch, Cutter, Part, Single, together
from subsieve._encoder import Encoder
from subsieve._errors import Error, InvalidElementError, warn_of_filled
from subsieve._options import Data
from subsieve._results import (
    InvalidElement,
    SessionInfo,
    Summary,
    to_session_info,
    to_summary,
    with_assigner,
)
from subsieve._scales import Scales
from subsieve._stream import Stream

_LINGER_SECONDS = 0.2
_ATTEMPTS = 10


class _Batcher:
    """Cuts data into pushes. Rows from a slow iterable are sent even while it blocks."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        # Each message has a price in Python, but a large one holds up other people's queries.
        wanted = BATCH_BYTES if stream.opened.session.name else 4 * BATCH_BYTES
        self._most_bytes = min(wanted, stream.opened.max_message_bytes // 2)
        self._most_elements = stream.opened.max_batch_elements
        self._cutter = Cutter(self._most_bytes, self._most_elements)
        self._lock = threading.Lock()
        self._rows: list[Single] = []
        self._row_bytes = 0
        self._is_table = False  # Of the request that was serialized last.
        self._timer: threading.Timer | None = None
        self._failure: Exception | None = None  # Met by the timer, and raised by the caller.

    def send(self, parts: Iterable[Part]) -> None:
        """Returns when all is applied. What a failing iterable did give is not lost."""
        sending = False
        try:
            for part in parts:
                sending = True
                self._add(part)
                sending = False
        finally:
            with self._lock:
                if self._timer:
                    self._timer.cancel()
                if sending:  # The stream failed, or the caller tired of waiting for it.
                    self._rows = []
                else:
                    self._drain()

    def _add(self, part: Part) -> None:
        with self._lock:
            if self._failure:
                raise self._failure
            if not isinstance(part, Single):
                self._send_rows()
                self._send_columns(part)
                return
            full = len(self._rows) == self._most_elements
            if full or self._row_bytes + len(part) > self._most_bytes:
                self._send_rows()
            self._rows.append(part)
            self._row_bytes += len(self._rows[-1])
            if self._timer is None:
                self._timer = threading.Timer(_LINGER_SECONDS, self._send_lingering)
                self._timer.daemon = True
                self._timer.start()

    def _drain(self) -> None:
        if self._failure:
            raise self._failure
        self._send_rows()
        self._stream.settle()

    def _send_lingering(self) -> None:
        with self._lock:
            self._timer = None
            try:
                if self._rows:
                    self._drain()
            except Exception as failure:
                self._failure = failure

    def _send_rows(self) -> None:
        rows, self._rows, self._row_bytes = self._rows, [], 0
        for batch in together(rows):
            self._send_columns(batch)

    def _send_columns(self, batch: Batch) -> None:
        for count, request in self._cutter.cut(batch, self._serialize):
            self._stream.push(count, request, self._is_table)

    def _serialize(self, batch: Batch, start: int, stop: int) -> bytes:
        request = pb.SummarizeRequest()
        request.push.offset = self._stream.next_offset
        batch.write(request.push, start, stop)
        self._is_table = request.push.HasField("table")
        return request.SerializeToString()


class Session:
    """Feeds and queries one summary. Get one from `subsieve.session` or `Client.session`.

    Threads may share it; their calls take turns. Leaving its `with` block calls `close`.
    """

    def __init__(self, stream: Stream, encoder: Encoder) -> None:
        self._stream, self._encoder = stream, encoder
        self._lock = threading.RLock()
        self._pushing = False
        self._release: Callable[[], None] = lambda: None
        weakref.finalize(self, stream.abandon)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, _: BaseException | None, __: TracebackType | None
    ) -> None:
        if kind is not None:
            self._stream.abandon()  # Waiting for a server that is gone would hide the cause.
        self.close()

    @property
    def info(self) -> SessionInfo:
        """The session as it was when this producer connected."""
        return to_session_info(self._stream.opened.session)

    @property
    def offset(self) -> int:
        """The number that this producer's next element will have."""
        return self._stream.next_offset

    @property
    def safe_offset(self) -> int:
        """How many of this producer's elements it will never have to send again."""
        return self._stream.safe_offset

    @property
    def skipped(self) -> list[InvalidElement]:
        """The first hundred elements that `skip_invalid` passed over."""
        return list(self._stream.skipped)

    @property
    def scales(self) -> Scales | None:
        """How numeric columns become the vector, once a table has been pushed."""
        return self._encoder.scales

    def push(self, data: Data, *, offset: int | None = None) -> None:
        """Adds the elements of `data`, and returns when the session has them.

        A producer's elements are numbered from 0 in each Session, and those that the server
        already has under its name are passed over. `offset` gives the first of `data` another
        number: to resume at `safe_offset`, or to repeat a push that failed on the way.
        """
        self._push(self._encoder.parts(data), offset)

    def _push(self, parts: Iterable[Part], offset: int | None = None) -> None:
        with self._turn():
            if offset is not None:
                if offset < 0:
                    raise ValueError(f"offset cannot be {offset}; elements are numbered from 0")
                self._stream.next_offset = offset
            first, self._pushing = self._stream.next_offset, True
            try:
                _Batcher(self._stream).send(parts)
            except InvalidElementError as error:
                index, accepted = error.index - first, max(error.accepted - first, 0)
                raise InvalidElementError(index, error.cause, accepted) from None
            finally:
                self._pushing = False
            filled, self._stream.filled_cells = self._stream.filled_cells, Counter()
        warn_of_filled(filled)

    def summary(self, *, assignable: bool = False) -> Summary:
        """The current summary, which covers all that was pushed. Asking changes nothing.

        `assignable` also fetches what its `assign` needs, about the summary's size again.
        """
        query = pb.SummarizeRequest(query=pb.Query())
        with self._turn():
            summary = self._summary(query)
            if not assignable:
                return summary
            for _ in range(_ATTEMPTS):
                # Other producers may push between the two answers, which must show one moment.
                exported, before, summary = self._assigner(), summary, self._summary(query)
                if (before.seen, before.value) == (summary.seen, summary.value):
                    return self._with_assigner(summary, exported)
        raise Error("the session changes too fast; ask when its producers rest", "ABORTED")

    def export(self) -> bytes:
        """What `Client.merge` needs of this session, on any server."""
        return self._export(pb.Export())

    def flush(self) -> None:
        """Returns when all that was pushed is on the server's disk, if `info.durable`."""
        with self._turn():
            self._stream.flush()

    def finish(self) -> Summary:
        """Ends the session for every producer, and returns its final summary."""
        return self._finish(assignable=False)

    def close(self) -> None:
        """Flushes and detaches. A named session stays open on the server; any other is gone."""
        with self._turn():
            try:
                if self._stream.usable and self._stream.safe_offset < self._stream.next_offset:
                    self._stream.flush()
                self._stream.close()
            finally:
                self._stream.abandon()
                self._release()

    def _finish(self, assignable: bool) -> Summary:
        """With `assignable`, nobody else may push."""
        with self._turn():
            exported = self._assigner() if assignable else None
            summary = self._summary(pb.SummarizeRequest(finish=pb.Finish()))
            self._stream.await_end()
            self.close()
            return summary if exported is None else self._with_assigner(summary, exported)

    def _export(self, request: "pb.Export") -> bytes:
        with self._turn():
            parts = self._stream.ask(pb.SummarizeRequest(export_state=request))
        return b"".join(part.export_part.data for part in parts)

    def _assigner(self) -> bytes:
        return self._export(pb.Export(assigner=True))

    def _with_assigner(self, summary: Summary, exported: bytes) -> Summary:
        channel, encoder = self._stream.channel, self._encoder
        assigner = Assigner(
            exported,
            encoder.config.SerializeToString(),
            encoder.fields,
            encoder.layout,
            None if channel.is_private else channel.connection,
            (channel.most_bytes, channel.most_elements),
        )
        return with_assigner(summary, assigner)

    def _summary(self, request: "pb.SummarizeRequest") -> Summary:
        whole = pb.Summary()
        with self._turn():
            for part in self._stream.ask(request):
                whole.MergeFrom(part.summary.summary)
        return to_summary(whole)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with self._lock:
            if self._pushing:
                raise RuntimeError("an iterable cannot use the session that it is being pushed to")
            yield
