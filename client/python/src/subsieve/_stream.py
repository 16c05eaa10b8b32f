"""One producer's stream to a session: pipelining, resending after a reconnect, exactly once."""

import queue
import threading
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

from subsieve import _proto as pb
from subsieve._connection import Channel, Patience, is_lost_connection
from subsieve._errors import Error, cause_of, from_status, invalid_element, too_old
from subsieve._progress import Reporter
from subsieve._results import InvalidElement

Result = TypeVar("Result")

_PUSHES_IN_FLIGHT = 4
_SKIPPED_KEPT = 100


class _TryAgain(Exception):
    """Carries an Error that time may mend."""

    def __init__(self, error: Error) -> None:
        self.error = error


class _Push(NamedTuple):
    start: int
    stop: int
    request: bytes
    is_table: bool


class _Call:
    """One gRPC call. Its own threads write and read, so neither side ever blocks the other."""

    def __init__(self, channel: Channel) -> None:
        self._requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._responses: queue.SimpleQueue[pb.SummarizeResponse | Error] = queue.SimpleQueue()
        self._call = channel.exchange(
            "Summarize", iter(self._requests.get, None), pb.SummarizeResponse
        )
        self.unanswered: deque[int] = deque()  # Where each push in flight stops.
        self.doomed = 0  # Pushes behind a refused one, whose own refusals are no news.
        self.flushes = 0  # In flight.
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        end = Error("the server ended the stream", "OK")
        try:
            for response in self._call:
                self._responses.put(response)
        except Error as error:
            end = error
        finally:
            self._responses.put(end)
            self._requests.put(None)

    def send(self, request: "bytes | pb.SummarizeRequest") -> None:
        self._requests.put(request if isinstance(request, bytes) else request.SerializeToString())

    def receive(self) -> "pb.SummarizeResponse | Error":
        return self._responses.get()

    def cancel(self) -> None:
        self._call.cancel()


class Stream:
    """Not thread-safe. `opens` are the parts of the first Open."""

    def __init__(
        self, channel: Channel, opens: Sequence["pb.Open"], reporter: Reporter | None = None
    ) -> None:
        self.channel, self._opens, self._reporter = channel, opens, reporter
        self._call: _Call | None = None
        self._ended: Error | None = None
        self._kept: deque[_Push] = deque()  # What a crash of the server could still lose.
        self._kept_bytes = 0
        self._applied = 0
        self._progress = 0  # Counts signs of life, which renew the time allowed for retries.
        self.opened = pb.Opened()
        self.safe_offset = 0  # No element below it will ever be asked for again.
        self.next_offset = 0
        self.skipped: list[InvalidElement] = []
        self.filled_cells = Counter[str]()  # By column, since the caller last cleared it.
        self._persist(lambda call: None)

    def push(self, count: int, request: bytes, is_table: bool) -> None:
        """Sends a Push at `next_offset`. A later call, up to `settle`, may raise its refusal."""
        start, stop = self.next_offset, self.next_offset + count
        if stop <= self.safe_offset:
            self.next_offset = stop
            return
        self._persist(lambda call: self._make_room(call, len(request)))
        assert self._call is not None
        self._kept.append(_Push(start, stop, request, is_table))
        self._kept_bytes += len(request)
        self.next_offset = stop
        self._transmit(self._call, self._kept[-1])
        if self._reporter:
            self._reporter.read(count)

    def settle(self) -> None:
        """Waits until every push is applied."""
        self._persist(self._settle)

    def flush(self) -> None:
        """Waits until every push is durable, if the session is stored."""

        def flush(call: _Call) -> None:
            self._start_flush(call)
            while call.flushes:
                self._receive(call)

        self._persist(flush)

    def ask(self, request: "pb.SummarizeRequest") -> "list[pb.SummarizeResponse]":
        """Sends a Query, an Export or a Finish, and returns the parts of its answer."""

        def ask(call: _Call) -> "list[pb.SummarizeResponse]":
            self._settle(call)
            call.send(request)
            parts: list[pb.SummarizeResponse] = []
            try:
                while not parts or parts[-1].summary.more or parts[-1].export_part.more:
                    response = self._receive(call)
                    if response.WhichOneof("kind") in ("summary", "export_part"):
                        parts.append(response)
            except KeyboardInterrupt:
                self._hang_up()  # The rest of this answer must not pass for the next one.
                raise
            return parts

        return self._persist(ask)

    def close(self) -> None:
        """Detaches, and waits until the server has let go of the stream."""
        if self._call:
            self._call.send(pb.SummarizeRequest(close=pb.Close()))
        self.await_end()

    def await_end(self) -> None:
        """Hanging up before the server has ended the call would count there as a failure."""
        with suppress(Error, _TryAgain):
            while self._call:
                self._receive(self._call)
        self.abandon()

    def abandon(self) -> None:
        self._ended = Error("the session was closed; open it again", "FAILED_PRECONDITION")
        self._kept.clear()
        self._hang_up()

    @property
    def usable(self) -> bool:
        return self._ended is None

    def _hang_up(self) -> None:
        if self._call:
            self._call.cancel()
            self._call = None

    def _persist(self, action: Callable[[_Call], Result]) -> Result:
        """Runs `action`, and again after each passing fault, on a new call if need be."""
        progress, patience = self._progress, Patience(self.channel)
        while True:
            if self._ended:
                raise Error(str(self._ended), self._ended.code)
            try:
                return action(self._call or self._connect())
            except _TryAgain as fault:
                if progress != self._progress:
                    progress, patience = self._progress, Patience(self.channel)
                patience.wait(fault.error)

    def _end(self, error: Error) -> Error:
        self._hang_up()
        self._ended = error
        return error

    def _connect(self) -> _Call:
        if self.opened.HasField("session") and not self.opened.session.name:
            raise self._end(
                Error(
                    "the connection was lost, and the session with it; give it a name, and the "
                    "server a data directory, to survive that",
                    "UNAVAILABLE",
                )
            )
        call = self._call = _Call(self.channel)
        try:
            for part in self._opens:
                call.send(pb.SummarizeRequest(open=part))
            while not (response := self._receive(call)).HasField("opened"):
                pass
        except BaseException:
            self._hang_up()
            raise
        opened = response.opened
        if opened.applied_offset < self.safe_offset:
            raise self._end(
                Error(
                    f"the server had confirmed {self.safe_offset} elements and now has "
                    f"{opened.applied_offset}; push again from there, in a new Session",
                    "DATA_LOSS",
                )
            )
        first = self._opens[0]
        self._opens = [
            pb.Open(
                session=first.session,
                session_id=opened.session.id,
                producer=first.producer,
                temporary_producer=first.temporary_producer,
                epoch=first.epoch,
                skip_invalid=first.skip_invalid,
            )
        ]
        self.opened = opened
        self.channel.note_limits(opened)
        self._advance(call, opened.applied_offset, opened.durable_offset)
        for push in self._kept:
            self._transmit(call, push)
        return call

    def _transmit(self, call: _Call, push: _Push) -> None:
        if push.stop > self._applied:
            if push.is_table and not self.opened.reads_tables:  # It would take it for no elements.
                raise self._end(too_old())
            call.unanswered.append(push.stop)
            call.send(push.request)

    def _settle(self, call: _Call) -> None:
        while call.unanswered:
            self._receive(call)

    def _start_flush(self, call: _Call) -> None:
        call.flushes += 1
        call.send(pb.SummarizeRequest(flush=pb.Flush()))

    def _make_room(self, call: _Call, size: int) -> None:
        limit = self.channel.connection.buffer_bytes
        while True:
            # Asking early lets the checkpoint be written while the buffer's other half fills.
            crowded = self._kept and self._kept_bytes + size > limit / 2
            if crowded and self.opened.session.durable and not call.flushes:
                self._start_flush(call)
            full = self._kept and self._kept_bytes + size > limit
            if not full and len(call.unanswered) < _PUSHES_IN_FLIGHT:
                return
            self._receive(call)

    def _advance(self, call: _Call, applied: int, durable: int) -> None:
        self._applied = applied
        safe = durable if self.opened.session.durable else applied
        if safe > self.safe_offset:
            self.safe_offset = safe
            self._progress += 1
        while call.unanswered and call.unanswered[0] <= applied:
            call.unanswered.popleft()
        while self._kept and self._kept[0].stop <= safe:
            self._kept_bytes -= len(self._kept.popleft().request)

    def _receive(self, call: _Call) -> "pb.SummarizeResponse":
        """Waits for one response, and does the bookkeeping of acknowledgements and refusals."""
        response = call.receive()
        if isinstance(response, Error):
            if not is_lost_connection(response):
                raise self._end(response)
            self._hang_up()
            raise _TryAgain(response)
        if response.HasField("ack"):
            ack = response.ack
            call.flushes -= ack.flushed
            self._advance(call, ack.applied_offset, ack.durable_offset)
            known = self.skipped[-1].offset if self.skipped else -1
            news = [InvalidElement(e.offset, cause_of(e)) for e in ack.skipped if e.offset > known]
            self.filled_cells.update(dict(ack.filled_cells))
            self.skipped += news[: _SKIPPED_KEPT - len(self.skipped)]
        elif response.HasField("refusal"):
            self._refused(call, response.refusal)
        elif response.HasField("progress") and self._reporter:
            self._reporter.solved(response.progress.done)
        return response

    def _refused(self, call: _Call, refusal: "pb.Refusal") -> None:
        message = refusal.message
        if refusal.flag and self.channel.is_private:
            variable = "SUBSIEVE_" + refusal.flag.lstrip("-").upper().replace("-", "_")
            message += f"; a private server takes that flag from the variable {variable}"
        error = from_status(refusal.code, message)
        if refusal.step == pb.Refusal.STEP_FLUSH:
            call.flushes -= 1
        if refusal.step != pb.Refusal.STEP_PUSH:
            raise _TryAgain(error) if error.code == "UNAVAILABLE" else error
        if call.doomed:
            call.doomed -= 1
            return
        self._applied = applied = refusal.applied_offset
        call.doomed = sum(stop > applied for stop in call.unanswered) - 1
        call.unanswered.clear()
        while self._kept and self._kept[-1].stop > applied:
            self._kept_bytes -= len(self._kept.pop().request)
        self.next_offset = applied
        if refusal.HasField("element"):
            raise invalid_element(refusal.element, applied)
        raise error
