"""Runs of elements that can write themselves into a Push, and their cutting into messages."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sized
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias, TypeVar

from numpy.typing import NDArray

from subsieve import _proto as pb
from subsieve._element import Element, as_float32, encode

BATCH_BYTES = 1 << 20
END = object()  # The value of the Loose that follows the last of its kind.

Whole = TypeVar("Whole", bound=Sized)


class Batch(Protocol):
    def __len__(self) -> int: ...

    def write(self, push: "pb.Push", start: int, stop: int) -> None:
        """Puts some of its elements into an empty Push. Building in place saves copies."""


@dataclass(slots=True)
class Loose:
    """A dict or a log's line, which waits for others of its kind only as long as a row would."""

    value: Any
    size: int  # About how many bytes it takes.
    gather: Callable[[list[Any]], Batch]  # Makes elements of the next values.

    def __len__(self) -> int:
        return self.size


Single: TypeAlias = bytes | Loose  # The bytes are a serialized subsieve.v1.Element.
Part: TypeAlias = Batch | Single


class Matrix:
    """Dense vectors. Further dimensions, such as an image's, are flattened."""

    def __init__(self, array: NDArray[Any]) -> None:
        if array.ndim < 2 or 0 in array.shape[1:] or array.dtype.kind == "c":
            raise ValueError(
                f"an array of {array.dtype} with the shape {array.shape} is not rows of real "
                "numbers; reshape it to (elements, features)"
            )
        self._array = array

    def __len__(self) -> int:
        return len(self._array)

    def vectors(self, start: int = 0, stop: int | None = None) -> NDArray[Any]:
        return self._array[start:stop].reshape(-1, math.prod(self._array.shape[1:]))

    def write(self, push: "pb.Push", start: int, stop: int) -> None:
        push.columns.count = stop - start
        matrix = self.vectors(start, stop)
        push.columns.vectors.dimension = matrix.shape[1]
        push.columns.vectors.data = as_float32(matrix).tobytes()

    def rows(self) -> Iterable[bytes]:
        return (encode(Element(vector=row.reshape(-1))) for row in self._array)


class Rows:
    """Elements that are serialized already."""

    def __init__(self, rows: list[bytes]) -> None:
        self._rows = rows

    def __len__(self) -> int:
        return len(self._rows)

    def write(self, push: "pb.Push", start: int, stop: int) -> None:
        for row in self._rows[start:stop]:
            push.elements.add().MergeFromString(row)

    def rows(self) -> list[bytes]:
        return self._rows


def together(singles: list[Single]) -> Iterator[Batch]:
    for gather, run in itertools.groupby(singles, lambda one: getattr(one, "gather", None)):
        alike: list[Any] = list(run)
        yield gather([loose.value for loose in alike]) if gather else Rows(alike)


def gathered(parts: Iterable[Part], most_bytes: int) -> Iterator[Batch]:
    """Puts single ones together."""
    singles, size = list[Single](), 0
    for part in parts:
        if isinstance(part, Single):
            singles.append(part)
            size += len(part) + 1
        if size >= most_bytes or not isinstance(part, Single):
            yield from together(singles)
            singles, size = [], 0
        if not isinstance(part, Single):
            yield part
    yield from together(singles)


class Cutter:
    """Cuts batches into requests within a server's limits. It learns how many elements fit."""

    def __init__(self, most_bytes: int, most_elements: int) -> None:
        self._most_bytes, self._most_elements = most_bytes, most_elements
        self._step = min(256, most_elements)

    def cut(
        self, batch: Whole, serialize: Callable[[Whole, int, int], bytes]
    ) -> Iterator[tuple[int, bytes]]:
        """Each request, after the number of its elements."""
        start, total = 0, len(batch)
        while start < total:
            count = min(self._step, total - start)
            request = serialize(batch, start, start + count)
            fitting = count * self._most_bytes * 3 // (4 * len(request))
            self._step = max(min(fitting, self._most_elements), 1)
            if len(request) <= self._most_bytes or count == 1:
                yield count, request
                start += count
