"""A client of one server."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from datetime import timedelta
from typing import Any

from numpy.typing import ArrayLike
from typing_extensions import Self, Unpack

from subsieve import _proto as pb
from subsieve._connection import Channel, Server
from subsieve._element import MICROSECOND
from subsieve._encoder import Encoder, count
from subsieve._errors import Error, warn
from subsieve._layout import Layout
from subsieve._opening import chained, config_parts, opening, source_parts
from subsieve._options import Data, Fields, Options, counts_records, resolve_k, split, to_config
from subsieve._progress import ProgressOption, Reporter
from subsieve._rerank import rerank
from subsieve._results import SessionInfo, Summary, to_session_info, to_summary
from subsieve._session import Session
from subsieve._spool import spooled
from subsieve._stream import Stream

__all__ = ["Client", "Server", "config_parts"]


def _preset(objective: str, options: Mapping[str, Any]) -> dict[str, Any]:
    if options.get("objective") not in (None, objective):
        raise TypeError(f"the objective here is {objective!r}; call summarize to choose another")
    return {**options, "objective": objective}


class Client:
    """A connection to one server. With no address, it runs the installed server privately.

    Threads may share it. Closing it ends its sessions' streams, and a private server.
    """

    def __init__(self, server: Server = None) -> None:
        self._channel = Channel(server)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._channel.close()

    def pick(
        self,
        data: Data,
        k: int | str = 100,
        *,
        progress: ProgressOption = None,
        skip_invalid: bool = False,
        **options: Unpack[Options],
    ) -> Summary:
        """As `subsieve.pick`, on this client's server."""
        return self._run(data, k, _preset("representatives", options), skip_invalid, progress)

    def logs(
        self,
        lines: Data,
        k: int = 20,
        *,
        progress: ProgressOption = None,
        skip_invalid: bool = False,
        **options: Unpack[Options],
    ) -> Summary:
        """As `subsieve.logs`, on this client's server."""
        return self._run(lines, k, _preset("patterns", options), skip_invalid, progress)

    def rerank(
        self,
        vectors: Data,
        scores: ArrayLike | str | None = None,
        k: int = 10,
        diversity: float = 0.5,
        **options: Unpack[Options],
    ) -> Summary:
        """As `subsieve.rerank`, on this client's server."""
        return rerank(self._channel, vectors, scores, k, diversity, options)

    def summarize(
        self,
        data: Data,
        k: int,
        *,
        progress: ProgressOption = False,
        skip_invalid: bool = False,
        **options: Unpack[Options],
    ) -> Summary:
        """The best k elements of `data`, read once."""
        return self._run(data, k, options, skip_invalid, progress)

    def session(
        self,
        name: str | None = None,
        *,
        k: int | None = None,
        producer: str | None = None,
        epoch: int = 0,
        skip_invalid: bool = False,
        idle_expiry: timedelta | None = None,
        **options: Unpack[Options],
    ) -> Session:
        """Opens a session. One with a name outlives the connection, and others may feed it too.

        With `k`, a named session is created, or must have these very settings. Without, it must
        exist. The server remembers how far each `producer` has come, and starts it at 0 again in
        a higher `epoch`.
        """
        settings, fields = split(options)
        first = opening(name, producer, idle_expiry)
        first.epoch, first.skip_invalid = epoch, skip_invalid
        if k is None:
            if settings or not name:
                raise ValueError("pass k, or else only the name of a session that exists")
            return self._open([first], fields)
        first.config.CopyFrom(to_config(k, settings))
        encoder = Encoder(self._channel, fields, first.config)
        return self._open([first, *config_parts(settings, encoder)], fields)

    def merge(
        self,
        sources: Iterable[str | bytes] | Mapping[str, str | bytes],
        name: str | None = None,
        *,
        idle_expiry: timedelta | None = None,
        **fields: Unpack[Fields],
    ) -> Session:
        """Opens a new session over the union of exports and of this server's named sessions.

        The keys of a mapping become `ChosenElement.source`. In a list, a session goes by its name
        and an export by its place.
        """
        if isinstance(sources, str | bytes):
            raise TypeError("sources is a list or a dict of session names and exports")
        named = sources.items() if isinstance(sources, Mapping) else [("", s) for s in sources]
        parts = [part for key, source in named for part in source_parts(str(key), source)]
        if not parts:
            raise ValueError("there is nothing to merge; pass at least one source")
        settings, columns = split(fields)
        if settings:
            raise TypeError(f"a merge has the settings of its sources; leave out {min(settings)}")
        return self._open([opening(name, None, idle_expiry), *parts], columns)

    def get(self, name: str) -> Summary:
        """A named session's current summary."""
        request, whole = pb.GetSummaryRequest(session=name), pb.Summary()
        while True:
            try:
                page = self._channel.unary("GetSummary", request, pb.GetSummaryResponse)
            except Error as error:
                if error.code != "ABORTED" or not request.page_token:
                    raise
                request.page_token, whole = "", pb.Summary()  # That moment has passed.
                continue
            whole.MergeFrom(page.summary)
            request.page_token = page.next_page_token
            if not request.page_token:
                return to_summary(whole)

    def watch(self, name: str, interval: timedelta = timedelta(seconds=1)) -> Iterator[Summary]:
        """A named session's summary now and after each change, up to the final one."""
        request = pb.WatchSummaryRequest(session=name, min_interval_micros=interval // MICROSECOND)
        whole = pb.Summary()
        for response in self._channel.download("WatchSummary", request, pb.WatchSummaryResponse):
            whole.MergeFrom(response.summary.summary)
            if not response.summary.more:
                yield to_summary(whole)
                whole = pb.Summary()

    def sessions(self) -> list[SessionInfo]:
        """The named sessions, ordered by name."""
        request, sessions = pb.ListSessionsRequest(), list[SessionInfo]()
        while True:
            page = self._channel.unary("ListSessions", request, pb.ListSessionsResponse)
            sessions += map(to_session_info, page.sessions)
            request.page_token = page.next_page_token
            if not request.page_token:
                return sessions

    def export(self, name: str) -> bytes:
        """What `merge` needs of a named session, on any server."""
        request = pb.ExportSessionRequest(session=name)
        responses = self._channel.download("ExportSession", request, pb.ExportSessionResponse)
        return b"".join(response.part.data for response in responses)

    def delete(self, name: str) -> None:
        request = pb.DeleteSessionRequest(session=name)
        self._channel.unary("DeleteSession", request, pb.DeleteSessionResponse)

    def _run(
        self,
        data: Data,
        k: int | str,
        options: Mapping[str, Any],
        skip_invalid: bool,
        progress: ProgressOption,
    ) -> Summary:
        """A whole session."""
        settings, fields = split(options)
        config = to_config(resolve_k(k, 0), settings)
        encoder = Encoder(self._channel, fields, config)
        parts, total = encoder.parts(data), None
        with ExitStack() as stack:
            if isinstance(k, str):
                if (total := count(data)) is None:
                    total, parts = stack.enter_context(spooled(parts))
                config.k = resolve_k(k, total)
            reporter = stack.enter_context(Reporter(progress))
            reporter.total = total or (count(data) if reporter.listens else None)
            # The data's first table fixes the scales that `reference`, `given` and `focus` share.
            head = list(itertools.islice(parts, 1))
            first = pb.Open(config=config, skip_invalid=skip_invalid)
            first.report_progress = reporter.listens
            opens = chained([first, *config_parts(settings, encoder)])
            stream = Stream(self._channel, opens, reporter)
            session = stack.enter_context(Session(stream, encoder))
            session._push(itertools.chain(head, parts))
            summary = session._finish(assignable=counts_records(config))
        if summary.duplicates and "id" not in fields:
            warn(
                f"{summary.duplicates} elements were skipped, because their id was already "
                "retained; pass id=False to keep them"
            )
        return summary

    def _open(
        self, parts: "list[pb.Open]", fields: Mapping[str, Any], layout: Layout | None = None
    ) -> Session:
        stream = Stream(self._channel, chained(parts))
        return Session(stream, Encoder(self._channel, fields, stream.opened.session.config, layout))
