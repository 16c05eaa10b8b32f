"""Tokens, TLS, listening addresses, and the rest of the command line."""

import signal
import subprocess

import grpc
import harness
import pytest
from wire import SERVICE, Client, Code, fails, texts

WRITER, READER, STRANGER = "w" * 16, "r" * 16, "s" * 16
K = {"k": 5}
REQUESTS = {
    "Summarize": lambda client: client.open("s").close(),
    "GetSummary": lambda client: client.get("s"),
    "WatchSummary": lambda client: next(client.responses("WatchSummary", session="s")),
    "ListSessions": lambda client: client.sessions(),
    "ExportSession": lambda client: client.export("s"),
    "MergeSessions": lambda c: c.call("MergeSessions", session="m", sources=[{"session": "s"}]),
    "DeleteSession": lambda client: client.call("DeleteSession", session="s"),
}
SERVING = b"\x08\x01"


@pytest.fixture
def token_file(tmp_path):
    path = tmp_path / "tokens"
    path.write_text(
        f"\ufeff# ours\r\n{WRITER} ours read-write\r\n\n{READER}\tours read-only # a dashboard\n"
        f"{STRANGER} theirs read-write"
    )
    return path


@pytest.fixture
def guarded(start_server, token_file, tmp_path):
    server = start_server("--token-file", token_file, "--data-dir", tmp_path / "data")
    Client(server.address, WRITER).fill("s", texts(3))
    return server


def run(*flags, **environment):
    return subprocess.run(
        [harness.SERVER, *flags],
        env=harness.environment(**environment),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=harness.PATIENCE_SECONDS,
        check=False,
    )


def health(client):
    return client.channel.unary_unary("/grpc.health.v1.Health/Check")(b"")


# The calls that touch no session, and what they say of an empty request once they get to read it.
SESSIONLESS = {
    "Assign": "parts of one assigner",
    "ChooseLayout": "none of the columns",
    "ReadElements": "give a `batch` or `lines`",
    "Rerank": "k must be at least 1",
    "RerankInParts": "k must be at least 1",
}


@pytest.mark.parametrize("method", SESSIONLESS)
def test_a_call_without_a_session_checks_its_token(guarded, method):
    with fails(Code.UNAUTHENTICATED, "needs a token"):
        Client(guarded.address).call(method)
    with fails(Code.INVALID_ARGUMENT, SESSIONLESS[method]):
        Client(guarded.address, READER).call(method)


@pytest.mark.parametrize("method", sorted(set(SERVICE.methods_by_name) - SESSIONLESS.keys()))
def test_every_rpc_checks_its_token(guarded, method):
    request = REQUESTS[method]
    with fails(Code.UNAUTHENTICATED, "needs a token"):
        request(Client(guarded.address))
    with fails(Code.UNAUTHENTICATED, "does not know"):
        request(Client(guarded.address, WRITER + "x"))
    if method == "ListSessions":
        assert request(Client(guarded.address, STRANGER)) == {}
    else:
        with fails(Code.NOT_FOUND):
            request(Client(guarded.address, STRANGER))
    if method in ("Summarize", "MergeSessions", "DeleteSession"):
        with fails(Code.PERMISSION_DENIED, "read-only"):
            request(Client(guarded.address, READER))
    else:
        assert request(Client(guarded.address, READER))
    request(Client(guarded.address, WRITER))


def test_namespaces_hold_sessions_of_one_name_apart(guarded):
    Client(guarded.address, STRANGER).fill("s", texts(8), k=2)
    guarded.restart()
    assert [Client(guarded.address, t).get("s").seen for t in (READER, STRANGER)] == [3, 8]


def test_secrets_reach_neither_the_log_nor_the_metrics(guarded):
    stream = Client(guarded.address, WRITER).open("s")
    stream.push([{"id": "secret", "text": "secret", "payload": b"secret"}])
    refusal = stream.refused(Code.INVALID_ARGUMENT, push={"elements": [{"payload": b"secret"}]})
    with fails(Code.UNAUTHENTICATED):
        Client(guarded.address, "secret" * 3).get("s")
    shown = f"{guarded.metrics()} {refusal}"
    guarded.stop()
    shown += guarded.output()
    assert 'session "s" was created' in shown
    assert "secret" not in shown
    assert WRITER not in shown


def test_sighup_reloads_the_tokens_unless_the_file_is_bad(guarded, token_file):
    token_file.write_text(f"{READER} ours\n")
    guarded.process.send_signal(signal.SIGHUP)
    harness.wait_until(lambda: "tokens:1: " in guarded.output(), "the complaint")
    assert READER not in guarded.output()
    assert Client(guarded.address, WRITER).get("s").seen == 3

    token_file.write_text(f"{STRANGER} ours read-only\n")
    guarded.process.send_signal(signal.SIGHUP)
    harness.wait_until(lambda: "reloaded" in guarded.output(), "the reload")
    assert Client(guarded.address, STRANGER).get("s").seen == 3
    with fails(Code.UNAUTHENTICATED):
        Client(guarded.address, WRITER).get("s")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no token"),
        ("short ours read-only", "16 characters"),
        (f"{WRITER} a read-only\n{WRITER} b read-only", "tokens:2"),
    ],
)
def test_a_bad_token_file_stops_the_start(token_file, content, cause):
    token_file.write_text(content)
    done = run("--listen", "127.0.0.1:0", "--token-file", token_file)
    assert (done.returncode, cause in done.stderr) == (1, True)


def certificate(folder, name):
    """Paths of a new key and its self-signed certificate."""
    key, cert = folder / f"{name}.key", folder / f"{name}.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    names = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(
        [*command.split(), *names, "-keyout", key, "-out", cert], check=True, capture_output=True
    )
    return key, cert


def over_tls(server, *files):
    credentials = grpc.ssl_channel_credentials(*(file.read_bytes() for file in files))
    return Client(server.address, credentials=credentials)


def test_tls_with_a_plain_health_listener(start_server, tmp_path):
    key, cert = certificate(tmp_path, "server")
    server = start_server("--tls-key", key, "--tls-cert", cert, "--health-listen", "127.0.0.1:0")
    assert over_tls(server, cert).summarize(texts(3)).seen == 3
    with fails(Code.UNAVAILABLE):
        Client(server.address).sessions()
    probe = Client(server.output().split("health on ")[1].split()[0])
    assert health(probe) == SERVING
    with fails(Code.UNIMPLEMENTED):
        probe.sessions()
    assert server.stop() == 0


def test_mutual_tls_admits_only_signed_clients(start_server, tmp_path):
    key, cert = certificate(tmp_path, "server")
    known, unknown = certificate(tmp_path, "known"), certificate(tmp_path, "unknown")
    server = start_server("--tls-key", key, "--tls-cert", cert, "--tls-client-ca", known[1])
    assert over_tls(server, cert, *known).sessions() == {}
    for identity in [(), unknown]:
        with fails(Code.UNAVAILABLE):
            over_tls(server, cert, *identity).sessions()


def test_health_and_reflection_need_no_token(guarded):
    assert health(Client(guarded.address)) == SERVING
    described = subprocess.check_output(
        ["grpcurl", "-plaintext", guarded.address, "describe", SERVICE.full_name],
        env=harness.environment(),
        text=True,
    )
    assert all(f"rpc {method} " in described for method in SERVICE.methods_by_name)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--listen", "0.0.0.0:0"], "--allow-insecure"),
        (["--listen", "[::]:0", "--token-file", "missing"], "--allow-insecure"),
        (["--listen", "0.0.0.0:0", "--tls-cert", "a", "--tls-key", "b"], "--allow-insecure"),
        (["--listen", "7470"], "HOST:PORT"),
        (["--metrics-listen", "9470"], "HOST:PORT"),
        (["--tls-cert", "a"], "go together"),
        (["--checkpoint-interval", "5"], "500ms"),
        (["--max-message-bytes", "2GiB"], "1GiB"),
        (["--threads", "-1"], "from 1"),
    ],
)
def test_bad_usage_is_explained(flags, cause):
    # Were the usage let through, the data directory would stop the server before it listens.
    done = run(*flags, SUBSIEVE_DATA_DIR="/dev/null/missing")
    assert (done.returncode, cause in done.stderr) == (2, True), done.stderr


def test_flags_come_from_the_environment_and_the_command_line_wins():
    stopper = {"SUBSIEVE_LISTEN": "0.0.0.0:0", "SUBSIEVE_DATA_DIR": "/dev/null/missing"}
    assert run(**stopper).returncode == 2
    assert run(**stopper, SUBSIEVE_ALLOW_INSECURE="false").returncode == 2
    assert (
        "cannot create /dev/null/missing" in run(**stopper, SUBSIEVE_ALLOW_INSECURE="true").stderr
    )
    done = run("--listen", "127.0.0.1:0", SUBSIEVE_LISTEN="bad", SUBSIEVE_EXIT_WITH_STDIN="1")
    assert (done.returncode, done.stdout.startswith("listening on 127.0.0.1:")) == (0, True)


def test_an_address_in_use_is_refused(server):
    for flags in (
        ["--listen", server.address],
        ["--listen", "127.0.0.1:0", "--metrics-listen", server.metrics_address],
        ["--listen", "127.0.0.1:0", "--health-listen", server.address],
    ):
        done = run("--exit-with-stdin", *flags)
        assert (done.returncode, f"another {flags[-2]}" in done.stderr) == (1, True)


def test_a_private_server_keeps_its_socket_and_dies_with_its_parent(tmp_path_factory):
    address = f"unix:{tmp_path_factory.mktemp('unix')}/socket"
    flags = ["--listen", address, "--exit-with-stdin"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([harness.SERVER, *flags], env=harness.environment(), **pipes) as process:
        assert process.stdout.readline() == f"listening on {address}\n"
        assert run(*flags).returncode == 1
        assert Client(address).summarize(texts(2)).seen == 2
    assert process.returncode == 0
