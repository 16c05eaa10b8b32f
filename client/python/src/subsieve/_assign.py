"""Asks a server which chosen element stands for each record."""

import queue
from array import array
from collections import Counter, deque
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from subsieve import _proto as pb
from subsieve._batch import Batch, Cutter, Part, gathered
from subsieve._connection import Channel, Connection, Server
from subsieve._encoder import Encoder
from subsieve._errors import Error, too_old, warn, warn_of_filled
from subsieve._layout import Layout
from subsieve._options import Data
from subsieve._results import Assignment

_BATCHES_IN_FLIGHT = 4


def assign(
    channel: Channel, exported: bytes, parts: Iterable[Part]
) -> tuple[NDArray[np.int32], NDArray[np.float32]]:
    """For each element, its representative's place in the summary or -1, and their similarity."""

    def serialize(batch: Batch, start: int, stop: int) -> bytes:
        request = pb.AssignRequest()
        batch.write(request.batch, start, stop)
        return request.SerializeToString()

    def receive() -> None:
        if (response := next(responses, None)) is None:
            raise Error("the server ended the call before it had answered", "INTERNAL")
        if len(response.representatives) != unanswered.popleft():  # It did not see the table.
            raise too_old()
        filled.update(dict(response.filled_cells))
        ranks.extend(response.representatives)
        similarities.extend(response.similarities)

    # The data is read here, and not on gRPC's thread, which would swallow its errors.
    requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
    call = channel.exchange("Assign", iter(requests.get, None), pb.AssignResponse)
    responses, ranks, similarities = iter(call), array("i"), array("f")
    unanswered, filled = deque[int](), Counter[str]()  # The former has each request's size.
    size, cutter = channel.most_bytes, Cutter(channel.most_bytes, channel.most_elements)
    try:
        for start in range(0, len(exported), size):
            more = start + size < len(exported)
            part = pb.ExportPart(data=exported[start : start + size], more=more)
            requests.put(pb.AssignRequest(assigner=part).SerializeToString())
        for batch in gathered(parts, size):
            for count, request in cutter.cut(batch, serialize):
                requests.put(request)
                unanswered.append(count)
                if len(unanswered) > _BATCHES_IN_FLIGHT:
                    receive()
        requests.put(None)
        while unanswered:
            receive()
        next(responses, None)  # Hanging up first would count as a failure on the server.
    finally:
        requests.put(None)
        call.cancel()
    warn_of_filled(filled)
    return np.array(ranks, np.int32), np.array(similarities, np.float32)


@dataclass(frozen=True)
class Assigner:
    """All that `Summary.assign` needs once the session is gone."""

    exported: bytes
    config: bytes
    fields: Mapping[str, Any]
    layout: Layout | None
    connection: Connection | None  # None for a private server.
    limits: tuple[int, int] | None = None  # That server's, on a message's bytes and elements.

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """A pickle holds no credentials, and no function of the caller's."""
        embeds = "embed" in self.fields
        fields = {**self.fields, "embed": None} if embeds else self.fields
        layout = replace(self.layout, embedder=None) if self.layout else None
        return type(self), (self.exported, self.config, fields, layout, None)

    def __call__(
        self, data: Data, positions: NDArray[np.int64], server: Server, embed: Any
    ) -> Assignment:
        fields = {**self.fields, "embed": embed} if embed else self.fields
        if "embed" in fields and not fields["embed"]:
            raise ValueError("a pickled summary has lost its embed function; pass embed= again")
        with closing(Channel(server or self.connection)) as channel:
            encoder = Encoder(channel, fields, pb.Config.FromString(self.config), self.layout)
            encoder.first_lines = array("q")
            if self.limits and not server:
                channel.most_bytes, channel.most_elements = self.limits
            ranks, similarities = assign(channel, self.exported, encoder.parts(data, "the data"))
        if len(positions) and len(ranks) and ranks.max() < 0:
            warn(
                "no element stands for any of these records; check that they are of the kind that "
                "was summarized, such as vectors of the same length"
            )
        return Assignment(
            representatives=np.append(positions, -1)[ranks],
            ranks=ranks,
            similarities=similarities,
            counts=np.bincount(ranks + 1, minlength=len(positions) + 1)[1:],
            lines=np.array(encoder.first_lines) if encoder.first_lines else None,
        )
