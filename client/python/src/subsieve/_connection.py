"""Where a server is, how to be let in, and the gRPC channel to it."""

import logging
import os
import random
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeAlias, TypeVar

import grpc
from google.protobuf.message import Message

from subsieve import _proto as pb
from subsieve._batch import BATCH_BYTES
from subsieve._errors import Error, from_rpc
from subsieve._private_server import PrivateServer

_log = logging.getLogger("subsieve")

Response = TypeVar("Response", bound=Message)
Result = TypeVar("Result")
Pem = bytes | str | os.PathLike[str]  # The text as bytes, or the path of a file.

_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 2.0
_CHANNEL_OPTIONS = [
    ("grpc.max_receive_message_length", -1),  # One element may be as large as the server allows.
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 2_000),
    ("grpc.use_local_subchannel_pool", 1),  # Do not inherit another channel's back-off.
    ("grpc.enable_retries", 0),  # Streams resume by offset, so gRPC need keep no copies.
]


@dataclass(frozen=True)
class Connection:
    """Stands wherever an address does, to add TLS, a token, or other limits."""

    address: str  # "host:port" or "unix:path".
    token: str | None = field(default=None, repr=False)
    tls: bool = False  # Trusts the public authorities. Any of the next three implies TLS.
    tls_ca: Pem | None = field(default=None, repr=False)
    tls_certificate: Pem | None = field(default=None, repr=False)  # For mutual TLS.
    tls_key: Pem | None = field(default=None, repr=False)
    tls_server_name: str | None = None  # The name in its certificate, if not the address's.
    retry_seconds: float = 60  # How long to try for a server that was there and has gone.
    buffer_bytes: int = 64 << 20  # The most that a session keeps for resending.
    wait_for_server: bool = False  # A session tries that long even if no server has answered yet.
    gzip: bool = False  # Compresses what is sent. It pays for text, on a slow network.

    def __post_init__(self) -> None:
        if not self.address:
            raise ValueError("the address is empty; pass 'host:port', or None for a private server")
        if (self.tls_certificate is None) != (self.tls_key is None):
            raise ValueError("tls_certificate and tls_key go together; pass both or neither")
        if self.token and not (self.token.strip().isascii() and self.token.strip().isprintable()):
            raise ValueError("the token is not one line of ASCII; pass the token alone")


# An address, a Connection, or None for a private server.
Server: TypeAlias = str | Connection | None


def _read(pem: Pem | None) -> bytes | None:
    return pem if pem is None or isinstance(pem, bytes) else Path(pem).read_bytes()


def _dialer(connection: Connection) -> Callable[[], grpc.Channel]:
    options: list[tuple[str, Any]] = list(_CHANNEL_OPTIONS)
    if connection.address.startswith(("127.", "localhost:", "[::1]")):
        options.append(("grpc.enable_http_proxy", 0))
    if connection.tls_server_name:
        options.append(("grpc.ssl_target_name_override", connection.tls_server_name))
    if connection.gzip:
        options.append(("grpc.default_compression_algorithm", int(grpc.Compression.Gzip)))
    pems = [connection.tls_ca, connection.tls_key, connection.tls_certificate]
    if connection.tls or connection.tls_server_name or any(pems):
        credentials = grpc.ssl_channel_credentials(*map(_read, pems))
        return lambda: grpc.secure_channel(connection.address, credentials, options)
    return lambda: grpc.insecure_channel(connection.address, options)


class Call(Generic[Response]):
    """A call that is under way. Iterating gives its responses, and a failure raises Error."""

    def __init__(
        self, owner: "Channel", channel: grpc.Channel, call: Any, kind: type[Response]
    ) -> None:
        self._owner, self._channel, self._call, self._kind = owner, channel, call, kind

    def __iter__(self) -> Iterator[Response]:
        try:
            for response in self._call:
                self._owner.expects_server = True
                yield self._kind.FromString(response)
        except grpc.RpcError as error:
            raise self._owner.failed(self._channel, error) from None
        finally:
            self.cancel()

    def cancel(self) -> None:
        self._call.cancel()


class Channel:
    """The service's calls, to a private server if there is no Connection. Failures raise Error."""

    def __init__(self, server: Server) -> None:
        self._private: PrivateServer | None = None
        if server is None:
            self._private = PrivateServer()
            server = Connection(self._private.address, retry_seconds=0)
        self.connection = connection = Connection(server) if isinstance(server, str) else server
        # What a message may hold, until the answer to an Open has told the server's limits.
        self.most_bytes, self.most_elements = BATCH_BYTES, 4096
        self._knows_limits = False
        # Until a server has answered, silence more likely means a wrong address than a restart.
        self.expects_server = connection.wait_for_server
        token = (connection.token or "").strip()
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._dial = _dialer(connection)
        self._lock = threading.Lock()
        self._closed = False
        self._current = self._dial()
        self._replaced = weakref.WeakSet[grpc.Channel]()  # Each lives as long as its calls.

    @property
    def is_private(self) -> bool:
        return self._private is not None

    @property
    def has_running_server(self) -> bool:
        """Whether it has a private server that has not ended."""
        return self._private is not None and self._private.runs()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            channels = [self._current, *self._replaced]
        for channel in channels:
            channel.close()
        if self._private:
            self._private.stop()

    def unary(self, method: str, request: Message | bytes, kind: type[Response]) -> Response:
        serialized = request if isinstance(request, bytes) else request.SerializeToString()
        return self._answer("unary_unary", method, serialized, kind)

    def upload(self, method: str, requests: Iterator[bytes], kind: type[Response]) -> Response:
        """A thread of gRPC's reads `requests`."""
        return self._answer("stream_unary", method, requests, kind)

    def _answer(self, form: str, method: str, request: Any, kind: type[Response]) -> Response:
        channel = self._current
        try:
            response = getattr(channel, form)(pb.SERVICE + method)(request, metadata=self._metadata)
        except grpc.RpcError as error:
            raise self.failed(channel, error) from None
        self.expects_server = True
        return kind.FromString(response)

    def download(self, method: str, request: Message, kind: type[Response]) -> Call[Response]:
        channel = self._current
        start: Any = channel.unary_stream(pb.SERVICE + method)
        call = start(request.SerializeToString(), metadata=self._metadata)
        return Call(self, channel, call, kind)

    def exchange(
        self, method: str, requests: Iterator[bytes], kind: type[Response]
    ) -> Call[Response]:
        """Starts a bidirectional call. A thread of gRPC's reads `requests`."""
        channel = self._current
        start: Any = channel.stream_stream(pb.SERVICE + method)
        return Call(self, channel, start(requests, metadata=self._metadata), kind)

    def note_limits(self, opened: "pb.Opened") -> None:
        self.most_bytes = min(BATCH_BYTES, opened.max_message_bytes // 2)
        self.most_elements, self._knows_limits = opened.max_batch_elements, True

    def within_limits(self, attempt: Callable[[], Result]) -> Result:
        """Tries again if the server's limits, which only an Open tells, are below our guess."""
        guess = self.most_bytes, self.most_elements
        try:
            return attempt()
        except Error as error:
            if error.code == "RESOURCE_EXHAUSTED" and not self._knows_limits:
                opening = pb.SummarizeRequest(open=pb.Open(config=pb.Config(k=1)))
                steps = (opening, pb.SummarizeRequest(close=pb.Close()))
                requests = (step.SerializeToString() for step in steps)
                for response in self.exchange("Summarize", requests, pb.SummarizeResponse):
                    if response.HasField("opened"):
                        self.note_limits(response.opened)
            if self.most_bytes >= guess[0] and self.most_elements >= guess[1]:
                raise
        return attempt()

    def failed(self, channel: grpc.Channel, error: grpc.RpcError) -> Error:
        """Replaces a channel that lost its server, which may come back at another address.

        A channel looks a name up again only every 30 seconds, and a new one does so at once.
        """
        with self._lock:
            lost = error.code() == grpc.StatusCode.UNAVAILABLE and not self._closed
            if lost and channel is self._current:
                self._replaced.add(channel)
                self._current = self._dial()
        death = self._private.death() if lost and self._private else None
        return death or from_rpc(error, self.connection.address)


def is_lost_connection(error: Error) -> bool:
    """Where a connection breaks decides which code gRPC gives it."""
    reset = error.code == "INTERNAL" and "RST_STREAM" in str(error)
    return reset or error.code in ("UNAVAILABLE", "CANCELLED", "UNKNOWN")


class Patience:
    """The pauses between attempts, for `retry_seconds` from the first fault."""

    def __init__(self, channel: Channel) -> None:
        self._channel, self._deadline, self._pause = channel, 0.0, 0.0

    def wait(self, error: Error) -> None:
        """Raises `error` if there is to be no further attempt."""
        seconds = self._channel.connection.retry_seconds if self._channel.expects_server else 0
        if not self._pause:
            self._deadline, self._pause = time.monotonic() + seconds, _FIRST_PAUSE
            if seconds:
                _log.warning("%s; trying again", error)
        if time.monotonic() >= self._deadline:
            raise error from None
        time.sleep(self._pause * random.uniform(0.5, 1))
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
