"""subsieve-arrow, which reads and writes Parquet and Arrow files for the native command.

A request on standard input is a list of words, each ended by NUL, and then one more NUL:

    columns FILE                gives the rows of this file, without its columns of bytes. Each
                                part is a serialized subsieve.v1.Table, and there is at least one
    copy OUT POSITIONS FILE...  writes these rows of the files; POSITIONS is a JSON list
    convert OUT FILE            writes all of a .csv, .jsonl or .npy file

The answer on standard output is any number of parts, and then an end or an error. Each is three
64-bit numbers (the kind, how many bytes of the file are done, a length) and that many bytes.
server/readers/arrow_helper.h is the other side.
"""

import json
import os
import struct
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import NoReturn

_PART, _END, _ERROR = range(3)


def _requests() -> Iterator[list[str]]:
    pending = b""
    while received := os.read(sys.stdin.fileno(), 1 << 20):
        pending += received
        if pending.endswith(b"\0\0"):
            yield [os.fsdecode(word) for word in pending[:-2].split(b"\0")]
            pending = b""


def _send(kind: int, data: bytes | memoryview = b"", progress: int = 0) -> None:
    sys.stdout.buffer.write(struct.pack("=3Q", kind, progress, len(data)))
    sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()


class _WithoutPandas:
    """pyarrow imports pandas wherever it can, which takes longer than most jobs."""

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name=name)


def _serve() -> None:
    sys.meta_path.insert(0, _WithoutPandas())
    from _subsieve_command import columns, reading, writing

    for verb, path, *rest in _requests():
        try:
            size = 0
            if verb == "columns":
                size = os.path.getsize(path)
                for table, share in columns.as_tables(reading.batches(path, with_bytes=False)):
                    _send(_PART, table, int(share * size))
            elif verb == "copy":
                writing.write(writing.take(rest[1:], json.loads(rest[0])), path)
            else:
                writing.write(writing.load(rest[0], path), path)
            _send(_END, progress=size)
        except reading.FileError as error:
            _send(_ERROR, str(error).encode(errors="replace"))


def main() -> NoReturn:
    if sys.argv[1:] or sys.stdin.isatty():
        sys.exit("subsieve-arrow is run by subsieve; try: subsieve pick data.parquet -k 10")
    with suppress(ConnectionError):  # The command has ended.
        _serve()
    os._exit(0)  # Whoever reads the command's standard error waits for this process too.
