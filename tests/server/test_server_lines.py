"""Sessions that join lines into records: through kills, refused batches and quiet spells."""

import signal

import harness
import pytest
from wire import Client, Code

PATTERNS = {"k": 5, "objectives": [{"name": "patterns"}]}
TRACE = [
    "ERROR job crashed",
    "Traceback (most recent call last):",
    '  File "a.py", line 1, in f',
    "KeyError: price",
    "INFO next job",
]


def lines(texts, source="app.log", **fields):
    return [{"text": text, "line_source": source, **fields} for text in texts]


def events(summary):
    return [(each.position, each.count, each.element.text) for each in summary.elements]


@pytest.mark.parametrize("stored", range(1, len(TRACE)))
def test_a_kill_in_the_middle_of_a_trace_changes_nothing(start_server, tmp_path, stored):
    server = start_server("--data-dir", tmp_path / "data", "--checkpoint-interval", "1d")
    log = lines(TRACE * 2)
    stream = Client(server.address).open("s", config=PATTERNS, producer="p")
    stream.send(push={"elements": log[:stored]})
    stream.flush()
    stream.send(push={"elements": log[stored:7]})
    stream.next("ack", lambda ack: ack.applied_offset == 7)
    server.restart(signal.SIGKILL)

    stream = Client(server.address).open("s", producer="p")
    assert stream.opened.applied_offset == stored
    stream.push(log, offset=0)
    assert events(stream.finish()) == [(0, 2, "\n".join(TRACE[:4])), (1, 2, TRACE[4])]


def test_a_quiet_record_ends_and_stays_ended(durable_server):
    server = durable_server
    stream = Client(server.address).open("s", config=PATTERNS, producer="p")
    stream.push(lines(TRACE[:4]))
    assert events(stream.query()) == [(0, 1, "\n".join(TRACE[:4]))]
    harness.wait_until(lambda: server.metric("subsieve_severe_patterns_total") == 1)
    server.restart()
    stream = Client(server.address).open("s", producer="p")
    stream.push(lines(["\tat a.B.c(B.java:1)"]))
    assert stream.finish().seen == 2


def test_a_refused_batch_leaves_the_record_open(server):
    stream = Client(server.address).open("s", config=PATTERNS, producer="p")
    stream.send(push={"elements": lines(TRACE[:2])})
    stream.refused(Code.INVALID_ARGUMENT, push={"elements": [*lines(TRACE[2:]), {}]})
    stream = Client(server.address).open("s", producer="p")
    stream.push(lines(TRACE[2:4]), offset=2)
    assert events(stream.finish()) == [(0, 1, "\n".join(TRACE[:4]))]


def test_a_record_that_turns_out_late_lowers_no_counter(server):
    stream = Client(server.address).open("s", config={**PATTERNS, "window_micros": 10**6})
    stream.push([{"text": "now", "timestamp_micros": 10**9}, *lines(["old"], timestamp_micros=1)])
    before = server.metric("subsieve_elements_total", outcome="processed")
    harness.wait_until(lambda: server.metric("subsieve_elements_total", outcome="late") == 1)
    assert server.metric("subsieve_elements_total", outcome="processed") == before
    stream.push([{"text": "now", "timestamp_micros": 10**9}] * 3)
    assert server.metric("subsieve_elements_total") == stream.query().seen == 5
