"""Files and ReadElements group lines into the same records."""

import json
import random
import subprocess
from pathlib import Path

import harness
import pytest
import subsieve
from server.wire import Client, Code, fails, strings

PRINT_RECORDS = harness.BIN_DIR.parent / "test-bin" / "print_records"


def read_cases():
    text = (Path(__file__).parent / "records.txt").read_text()
    for name, character in {"<TAB>": "\t", "<ESC>": "\x1b", "<NUL>": "\0"}.items():
        text = text.replace(name, character)
    cases = (case.strip("\n").split("\n") for case in text.split("\n== ")[1:])
    return {name: lines for name, *lines in cases}


CASES = read_cases()


def by_the_command_line(tmp_path, lines):
    path = tmp_path / "case.log"
    path.write_text("".join(line + "\n" for line in lines))
    output = subprocess.check_output([PRINT_RECORDS, "job=logs", path], text=True)
    events = map(json.loads, output.splitlines())
    return [event["text"] for event in events if event["kind"] == "record"]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    server = harness.Server(tmp_path_factory.mktemp("server") / "log")
    yield Client(server.address)
    server.kill()


def read_elements(client, lines, step, **request):
    """Sends `step` lines at a time, and yields each element with the number of its first line."""
    pending = b""
    for first in range(0, len(lines), step):
        piece = {"lines": strings(lines[first : first + step]), "first": first, "pending": pending}
        more = first + step < len(lines)
        response = client.call("ReadElements", lines={**piece, "more": more, **request})
        pending = response.pending
        yield from zip(response.first_lines, response.elements, strict=True)
    assert not pending


def by_the_server(client, lines, step):
    return [element.text for _, element in read_elements(client, lines, step)]


@pytest.mark.parametrize("name", CASES)
def test_both_give_the_marked_records(name, tmp_path, client):
    records = []
    for mark, line in ((marked[0], marked[1:]) for marked in CASES[name]):
        if mark == "+":
            records.append(line.lstrip("\0"))
        elif mark == "|":
            records[-1] += "\n" + line
    lines = [marked[1:] for marked in CASES[name]]
    assert by_the_server(client, lines, 1) == records
    assert by_the_server(client, [line + "\r\n" for line in lines], 3) == records
    assert by_the_command_line(tmp_path, lines) == records


def test_both_agree_on_lines_that_are_shuffled_and_cut(tmp_path, client):
    rng = random.Random(0)
    pool = [marked[1:] for case in CASES.values() for marked in case if "\0" not in marked]
    lines = ["start"]
    for _ in range(3000):
        at = rng.randrange(len(pool))
        for line in pool[at : at + rng.randrange(1, 5)]:
            lines.append(line[: rng.randrange(60)] if rng.random() < 0.2 else line)
    assert by_the_command_line(tmp_path, lines) == by_the_server(client, lines, 37)


def test_a_record_of_endless_frames_is_cut(tmp_path, client):
    lines = ["ERROR overflow", *["\tat a.B.recurse(B.java:1)"] * 25_000]
    records = by_the_command_line(tmp_path, lines)
    assert len(records) == 3
    assert records == by_the_server(client, lines, 7000)


def test_pieces_are_decoded_and_labelled_as_a_file_is(client):
    lines = [b"caf\xe9\rtwo\n", "", '{"msg": "x", "pod": {"id": 7}}\n\tat a.b()', "{cut"]
    config = {"quotas": [{"label": "pod.id", "count": 1}, {"label": "level", "count": 1}]}
    assert [
        (first, element.text, [label.value for label in element.labels])
        for first, element in read_elements(client, lines, 2, config=config)
    ] == [(0, "café", []), (0, "two", []), (2, lines[2], ["7"]), (3, "{cut", [])]


def test_a_quota_does_not_keep_a_trace_from_its_line_of_json(cli):
    log = '{"msg": "failed", "pod": "a"}\njava.io.IOException: closed\n\tat a.B.c(B.java:1)\n'
    (cli.folder / "app.jsonl").write_text(log * 2)
    (event,) = cli.json("logs", "app.jsonl", "--quota", "pod=1")["elements"]
    assert (event["count"], event["labels"]["pod"], event["text"]) == (2, "a", log[:-1])


def test_a_record_that_cannot_be_read_fails_the_call_or_comes_back_empty(client):
    config = {"quotas": [{"label": "pod", "count": 1}]}
    lines = {"lines": strings(['{"pod": {"a": 1}}', "fine"]), "first": 1, "config": config}
    with fails(Code.INVALID_ARGUMENT, "line 1"):
        client.call("ReadElements", lines=lines)
    skipping = client.call("ReadElements", lines=lines, skip_invalid=True)
    assert [element.text for element in skipping.elements] == ["", "fine"]


def test_a_malformed_piece_is_refused(client):
    pending = client.call("ReadElements", lines={"lines": strings(["a"]), "more": True}).pending
    for spoiled in pending[:-1], pending.replace(b"a", b"b"), b"x":
        with fails(Code.INVALID_ARGUMENT, "pending"):
            client.call("ReadElements", lines={"pending": spoiled})
    for ends in [], [3], [2, 1, 2]:
        with fails(Code.INVALID_ARGUMENT, "ends"):
            client.call("ReadElements", lines={"lines": {"data": b"ab", "ends": ends}})


def test_python_gives_the_answer_of_the_command(cli):
    lines = [marked[1:] for case in CASES.values() for marked in case]
    (cli.folder / "all.log").write_text("\n".join(lines))
    expected = cli.json("logs", "all.log", "-k", 12)["elements"]
    found = subsieve.logs(lines, k=12).elements
    assert [(e.position, e.count, e.event.pattern) for e in found] == [
        (e["position"], e["count"], e["pattern"]) for e in expected
    ]


def test_the_last_record_of_a_quiet_pipe_is_not_held_back(cli, server):
    producer = cli.start("push", *server.session("s"), "-k", 5, "--objective", "patterns")
    producer.stdin.write("ERROR failed\n\tat a.B.c(B.java:1)\n")
    producer.stdin.flush()
    harness.wait_until(lambda: server.metric("subsieve_elements_total") == 1)
    (event,) = cli.json("get", *server.session("s"))["elements"]
    assert event["text"] == "ERROR failed\n\tat a.B.c(B.java:1)"
