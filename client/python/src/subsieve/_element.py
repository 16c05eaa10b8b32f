"""One item of a stream, and its row form in the protocol."""

import math
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from subsieve import _proto as pb

_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
MICROSECOND = timedelta(microseconds=1)

Names = Iterable[str | int] | Mapping[str, float] | Mapping[int, float]


@dataclass(slots=True, eq=False)
class Element:
    """Every field is optional; the objective and the constraints say which they need.

    In a summary, `id` is a string, `vector` an array, `tokens` and `neighbors` are lists or dicts
    of strings, `payload` is bytes, and a label has one string or a list of several.
    """

    id: str | int | None = None
    vector: ArrayLike | None = None
    tokens: Names | None = None
    text: str | None = None
    neighbors: Names | None = None
    score: float | None = None
    cost: float | None = None
    # A number is seconds since the Unix epoch. A time with no zone is taken as UTC.
    timestamp: datetime | float | None = None
    labels: Mapping[str, Any] = field(default_factory=dict)
    payload: bytes | str | None = None


def is_missing(value: object) -> bool:
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")  # Those of pandas.


def is_sparse(data: object) -> bool:
    module = sys.modules.get("scipy.sparse")  # If nobody has imported it, this is none of its.
    return bool(module and module.issparse(data))


def is_data_set(data: object) -> bool:
    """Whether it is one split of a Hugging Face data set."""
    module = sys.modules.get("datasets")
    kinds = (getattr(module, name, None) for name in ("Dataset", "IterableDataset"))
    return any(isinstance(kind, type) and isinstance(data, kind) for kind in kinds)


def is_of_polars(data: object, kind: str) -> bool:
    module = sys.modules.get("polars")
    return bool(module and isinstance(data, getattr(module, kind)))


def spell(value: object) -> str:
    """An id, token or label value as the string that a column of such values would give."""
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return value.decode()
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    # pandas turns a column of integers into floats as soon as one is missing.
    return str(value).removesuffix(".0") if isinstance(value, float | np.floating) else str(value)


def from_micros(micros: int) -> datetime:
    return _EPOCH + micros * MICROSECOND


def to_micros(time: datetime | np.datetime64 | float | str) -> int:
    if isinstance(time, np.datetime64):
        return int(time.astype("datetime64[us]").astype(np.int64))
    if isinstance(time, str):
        time = datetime.fromisoformat(time.replace("Z", "+00:00"))  # Python 3.10 knows no Z.
    if isinstance(time, datetime):
        return (time.replace(tzinfo=time.tzinfo or timezone.utc) - _EPOCH) // MICROSECOND
    return round(time * 1_000_000)


def as_float32(values: ArrayLike) -> NDArray[np.float32]:
    # A number too large for float32 becomes infinite, which the server reports by element.
    with np.errstate(over="ignore"):
        return np.asarray(values, "<f4")


def packed(field_number: int, values: NDArray[Any]) -> bytes:
    """A serialized repeated field, numbered below 16, of little-endian numbers of a fixed width.

    Protobuf fills such a field a number at a time, which is a third or more of a job on single
    vectors or on a sparse matrix. On the wire it differs from a field of bytes only in its number.
    """
    as_bytes = pb.Strings(data=values.tobytes()).SerializeToString()
    return as_bytes and bytes([field_number << 3 | as_bytes[0] & 7]) + as_bytes[1:]


def _weighted_names(names: Names | None) -> "pb.WeightedNames | None":
    if names is None:
        return None
    if isinstance(names, str | bytes):
        raise TypeError("tokens and neighbors are lists, not strings; pass a string as text")
    weights = names.values() if isinstance(names, Mapping) else ()
    return pb.WeightedNames(names=map(spell, names), weights=weights)


def _labels(labels: Mapping[str, Any]) -> "list[pb.Label]":
    return [
        pb.Label(name=name, value=spell(value))
        for name, values in labels.items()
        for value in (values if isinstance(values, list | tuple | set | np.ndarray) else [values])
        if not is_missing(value)
    ]


def encode(element: Element) -> bytes:
    """A serialized subsieve.v1.Element."""
    payload = element.payload
    row = pb.Element(
        id=None if is_missing(element.id) else spell(element.id),
        tokens=_weighted_names(element.tokens),
        text=element.text,
        neighbors=_weighted_names(element.neighbors),
        score=element.score,
        cost=element.cost,
        timestamp_micros=None if element.timestamp is None else to_micros(element.timestamp),
        labels=_labels(element.labels),
        payload=payload.encode() if isinstance(payload, str) else payload,
    ).SerializeToString()
    if element.vector is None:
        return row
    vector = as_float32(element.vector)
    if vector.ndim != 1:
        raise ValueError(f"a vector has one dimension, not the shape {vector.shape}")
    return row + packed(pb.Element.VECTOR_FIELD_NUMBER, vector)


def decode(row: "pb.Element") -> Element:
    def names(listed: "pb.WeightedNames") -> Names:
        if listed.weights:
            return dict(zip(listed.names, listed.weights, strict=True))
        return list(listed.names)

    labels: dict[str, list[str]] = {}
    for label in row.labels:
        labels.setdefault(label.name, []).append(label.value)
    has = row.HasField
    return Element(
        id=row.id or None,
        vector=np.array(row.vector, np.float32) if row.vector else None,
        tokens=names(row.tokens) if has("tokens") else None,
        text=row.text if has("text") else None,
        neighbors=names(row.neighbors) if has("neighbors") else None,
        score=row.score if has("score") else None,
        cost=row.cost if has("cost") else None,
        timestamp=from_micros(row.timestamp_micros) if has("timestamp_micros") else None,
        labels={name: values if values[1:] else values[0] for name, values in labels.items()},
        payload=row.payload or None,
    )
