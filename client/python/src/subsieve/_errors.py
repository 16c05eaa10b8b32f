"""What a failed call raises, and what a doubtful one warns of."""

import difflib
import inspect
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping

import grpc

from subsieve import _proto as pb

_CODE_NAMES = {code.value[0]: code.name for code in grpc.StatusCode}
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_FLAG = r"--(id|vector|tokens|text|neighbors|score|cost|timestamp|payload|scale)\b"
_TERM = re.compile(rf"{_FLAG}(?: ({_QUOTED}|none|max|standard))?|({_QUOTED})|--no-id|subsieve pick")
_PHRASES = {"--no-id": "id=False", "subsieve pick": "subsieve.pick"}


class Error(Exception):
    """The server refused a call, or could not be reached."""

    def __init__(self, message: str, code: str = "UNKNOWN") -> None:
        super().__init__(message)
        self.code = code  # The name of a gRPC status code, such as "NOT_FOUND".


class InvalidElementError(Error, ValueError):
    """An element cannot be used. The session lives on."""

    def __init__(self, index: int, cause: str, accepted: int = 0) -> None:
        super().__init__(f"element {index}: {cause}", "INVALID_ARGUMENT")
        self.index = index  # Its place in the data given to this call.
        self.cause = cause
        self.accepted = accepted  # The session has this many of that data's first elements.

    def __reduce__(self) -> tuple[type, tuple[int, str, int]]:
        return type(self), (self.index, self.cause, self.accepted)


class _DataError(Error, ValueError):
    """The server cannot make elements of the data at all."""


def in_python_terms(message: str) -> str:
    """The server speaks of data as the command does: `--text "body"` is our `text='body'`."""

    def quoted(value: str) -> str:
        return repr(re.sub(r'\\(["\\])', r"\1", value[1:-1]) if value[0] == '"' else value)

    def translated(term: re.Match[str]) -> str:
        if term[1]:
            return f"{term[1]}={quoted(term[2]) if term[2] else ''}"
        return quoted(term[3]) if term[3] else _PHRASES[term[0]]

    return _TERM.sub(translated, message)


def cause_of(element: "pb.InvalidElement") -> str:
    is_of_table = element.cause.startswith("column ")
    return in_python_terms(element.cause) if is_of_table else element.cause


def invalid_element(element: "pb.InvalidElement", accepted: int = 0) -> InvalidElementError:
    return InvalidElementError(element.offset, cause_of(element), accepted)


def too_old() -> Error:
    return Error(
        "this server is older than the client, and cannot read tables, dicts or logs, or rerank; "
        "upgrade the server",
        "UNIMPLEMENTED",
    )


def about_data(error: Error) -> Error:
    """What to raise when a call that interprets data has failed."""
    if error.code in ("INVALID_ARGUMENT", "FAILED_PRECONDITION"):
        return _DataError(in_python_terms(str(error)), error.code)
    return too_old() if error.code == "UNIMPLEMENTED" else error


def from_status(code: int, message: str) -> Error:
    return Error(message, _CODE_NAMES.get(code, "UNKNOWN"))


def from_rpc(error: grpc.RpcError, address: str) -> Error:
    code, details = error.code(), error.details() or ""
    if code == grpc.StatusCode.UNAVAILABLE:
        details = (
            f"cannot reach {address}: {details}; check that the server runs there, "
            "and that both sides use TLS or neither does"
        )
    return Error(details, code.name)


def suggestion(name: str, known: Iterable[str]) -> str:
    choices = sorted(known)
    close = difflib.get_close_matches(name.lower(), [choice.lower() for choice in choices], 1)
    if close:
        return f"did you mean {next(c for c in choices if c.lower() == close[0])!r}?"
    return f"there are {', '.join(map(repr, choices[:30]))}{', ...' if choices[30:] else ''}"


def warn(message: str) -> None:
    """A UserWarning that points at the caller's line, and not at one of this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("subsieve."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def warn_of_filled(*counts: Mapping[str, int]) -> None:
    """Of the server's counts of the empty cells that it filled in, by column."""
    if empty := sum((Counter(dict(each)) for each in counts), Counter[str]()):
        columns = dict(sorted(empty.items()))
        warn(f"empty cells were filled in, so many in each column: {columns}")
