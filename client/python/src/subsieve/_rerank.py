"""Carries search hits to the server's Rerank."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from subsieve import _proto as pb
from subsieve._batch import Batch, Cutter, Matrix, Rows, gathered
from subsieve._connection import Channel
from subsieve._element import Element, decode
from subsieve._encoder import Encoder
from subsieve._errors import Error, about_data, invalid_element, warn, warn_of_filled
from subsieve._opening import config_parts
from subsieve._options import Data, split, to_config
from subsieve._results import Summary, to_summary


def _own_scores(scores: Any, hits: int) -> NDArray[np.float64]:
    """With NaN where a hit has none."""
    values = np.asarray(scores, np.float64)
    values = values[0] if values.shape == (1, hits) else values  # As an index answers one query.
    if values.shape != (hits,):
        raise ValueError(f"there are {hits} hits, but the scores have the shape {values.shape}")
    return np.where(np.isfinite(values), values, np.nan)


def _ask(
    channel: Channel, head: "list[pb.RerankRequest]", hits: list[Batch], scores: NDArray[Any]
) -> "pb.RerankResponse":
    def serialize(batch: Batch, start: int, stop: int) -> bytes:
        part = pb.RerankRequest(scores=scores[done + start : done + stop].tolist())
        batch.write(part.batches.add(), start, stop)
        return part.SerializeToString()

    parts, done = [part.SerializeToString() for part in head], 0
    cutter = Cutter(channel.most_bytes, channel.most_elements)
    for batch in hits:
        parts += (part for _, part in cutter.cut(batch, serialize))
        done += len(batch)
    if sum(map(len, parts)) <= channel.most_bytes:  # Messages laid end to end are merged.
        return channel.unary("Rerank", b"".join(parts), pb.RerankResponse)
    requests = (pb.RerankInPartsRequest(part=pb.RerankRequest.FromString(part)) for part in parts)
    serialized = (request.SerializeToString() for request in requests)
    return channel.upload("RerankInParts", serialized, pb.RerankInPartsResponse).answer


def rerank(
    channel: Channel,
    data: Data,
    scores: ArrayLike | str | None,
    k: int,
    diversity: float,
    options: Mapping[str, Any],
) -> Summary:
    if not 0 <= diversity <= 1:
        raise ValueError(f"diversity cannot be {diversity}; pass a number from 0 to 1")
    settings, fields = split(options)
    for name in settings.keys() & {"objective", "kernel", "gamma", "weight_by_score", "redundancy"}:
        raise TypeError(f"rerank sets {name} itself; call summarize to choose it")
    fields |= {"score": scores} if isinstance(scores, str) else {}
    encoder = Encoder(channel, fields, to_config(k, settings), reranks=True)
    hits = list(gathered(encoder.parts(data), channel.most_bytes))
    count = sum(map(len, hits))
    own = np.empty(0) if scores is None or isinstance(scores, str) else _own_scores(scores, count)

    # Skipping makes the server say which hit is invalid in a field, and not only in words.
    first = pb.RerankRequest(config=encoder.config, diversity=diversity, skip_invalid=True)
    first.config.k = min(k, count or k)
    first.options.omit_features = all(isinstance(batch, Matrix | Rows) for batch in hits)
    head = [first, *(pb.RerankRequest(config=p.config) for p in config_parts(settings, encoder))]
    try:
        answer = channel.within_limits(lambda: _ask(channel, head, hits, own))
    except Error as error:
        raise about_data(error) from None
    if answer.skipped:
        raise invalid_element(answer.skipped[0])
    warn_of_filled(answer.filled_cells)
    if answer.unscored:
        warn(
            f"{len(answer.unscored)} hits rank with the worst, for want of a finite score; "
            f"the first is hit {answer.unscored[0]}"
        )

    def as_given(chosen: "pb.ChosenElement") -> Element:
        """Without the tokens that the server made of its text."""
        element, row = decode(chosen.element), chosen.position
        for batch in hits:
            if row < len(batch):
                break
            row -= len(batch)
        if isinstance(batch, Matrix):
            element.vector = batch.vectors(row, row + 1)[0].copy()
        elif isinstance(batch, Rows):
            given = decode(pb.Element.FromString(batch.rows()[row]))
            given.score = element.score
            return given
        elif encoder.layout and "tokens" not in encoder.layout.columns:
            element.tokens = None
        return element

    return to_summary(answer.summary, as_given)
