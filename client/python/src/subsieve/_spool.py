"""Keeps encoded data in a temporary file, to count what can be read only once."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from subsieve._batch import BATCH_BYTES, Batch, Part, gathered


@contextmanager
def spooled(parts: Iterable[Part]) -> Iterator[tuple[int, Iterator[Batch]]]:
    """The number of elements, and the parts again."""
    with tempfile.TemporaryFile() as file:  # It has no name, so it holds only what we wrote.
        elements = written = 0
        for batch in gathered(parts, BATCH_BYTES):
            pickle.dump(batch, file, pickle.HIGHEST_PROTOCOL)
            elements += len(batch)
            written += 1
        file.seek(0)
        yield elements, (pickle.load(file) for _ in range(written))
