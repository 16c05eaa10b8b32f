"""Logs over HTTP and OTLP: what tells their events apart, and how their lines are joined."""

import signal

import pytest
from web_client import NDJSON, OTLP, Curl, attributes, logs, record

TRACE = [
    "ERROR import stopped",
    "Traceback (most recent call last):",
    '  File "load.py", line 4, in rows',
    "OSError: no such table",
    "",
    "During handling of the above exception, another exception occurred:",
    "",
    "Traceback (most recent call last):",
    '  File "load.py", line 9, in main',
    "RuntimeError: gave up",
]


@pytest.fixture
def curl(start_server, tmp_path):
    return Curl(start_server(*OTLP, "--data-dir", tmp_path / "data"))


def counts(summary):
    return {event["pattern"]: event["count"] for event in summary["elements"]}


def as_attributes(fields):
    def value(item):
        if isinstance(item, dict):
            return {"kvlistValue": {"values": as_attributes(item)}}
        return {"intValue" if isinstance(item, int) else "stringValue": item}

    return [{"key": key, "value": value(item)} for key, item in fields.items()]


def thrown(kind, message, trace):
    return {"exception.type": kind, "exception.message": message, "exception.stacktrace": trace}


def test_attributes_count_as_the_keys_of_json_do(curl):
    fields = [
        {"error": "pool is empty"},
        {"error": "bad signature"},
        {"error": {"message": "no route to host"}},
        {"http": {"status": 502}, "level": "warn"},
        {"http.response.status_code": 404},
        {"http.response.status_code": 500},
        thrown("Error", "out of stock", "Error: out of stock\n    at g (/b.js:2:2)"),
        thrown("Error", "wrong currency", "Error: wrong currency\n    at g (/b.js:2:2)"),
        thrown("a.Api.Gone", "deleted", "a.Api$Gone: deleted\n\tat a.B.c(B.java:1)"),
        thrown("*fmt.wrapError", "locked", "goroutine 7 [running]:\nmain.g()\n\t/b.go:2 +0x2"),
        thrown("*fmt.wrapError", "expired", "goroutine 7 [running]:\nmain.g()\n\t/b.go:2 +0x2"),
    ]
    fields = [{**each, "user": user} for each in fields for user in ("ann", "bob")]
    curl.export(logs(a=[record("sync failed", attributes=as_attributes(f)) for f in fields]))
    curl.create("b", k=50, objective="patterns")
    curl.push("b", [{"msg": "sync failed", **each} for each in fields])
    by_otlp, by_json = (
        sorted((e["position"], e["count"], e["level"], e["pattern"]) for e in summary["elements"])
        for summary in map(curl.summary, "ab")
    )
    assert [count for _, count, *_ in by_otlp] == [2] * 11
    assert by_otlp == by_json


def test_lines_are_joined_for_each_stream_of_each_resource(curl):
    def line(pod, stream, text):
        records = [record(text, attributes=attributes({"log.iostream": stream}))]
        return logs({"k8s.pod.name": pod}, app=records)["resourceLogs"][0]

    def request(text):
        noise = line("one", "stdout", "INFO tick")
        return {"resourceLogs": [line("one", "stderr", text), noise, line("two", "stderr", text)]}

    for text in TRACE:
        assert curl.export(request(text)).json == {}
    found = {event["text"]: event["count"] for event in curl.summary("app")["elements"]}
    assert found == {"\n".join(TRACE): 2, "INFO tick": len(TRACE)}
    accepted = curl.server.metric("subsieve_otlp_records_total", outcome="accepted")
    assert accepted == 3 * len(TRACE)


def test_a_record_that_is_whole_continues_no_other(curl):
    text = "java.io.IOException: closed"
    records = [
        record("starting", severityNumber=9),
        record(text, severityNumber=17),
        record("stopping", severityNumber=17),
        record(text, severityNumber=17, attributes=attributes(thrown("a.Failure", "b", "\tat c"))),
    ]
    curl.export(logs(app=records))
    assert curl.seen() == {"app": 4}


def test_a_service_without_a_name_goes_by_its_workload_or_container(curl):
    pod = {"service.name": "", "k8s.pod.name": "web-7d9-x2", "k8s.container.name": "nginx"}
    for resource in pod, {**pod, "k8s.deployment.name": "web"}, {"container.name": "db"}, {}:
        curl.export(logs(resource, **{"": [record("up")]}))
    assert set(curl.seen()) == {"nginx", "web", "db", "unknown_service"}


@pytest.mark.parametrize("cut", [1, 2, 3, 6, 8])
def test_a_producers_trace_goes_on_in_its_next_request_even_after_a_kill(curl, cut):
    def push(session, lines, query=""):
        path = f"/v1/sessions/{session}/elements?{query}"
        return curl("POST", path, "\n".join(lines) + "\n", NDJSON).json

    for name in "whole", "cut", "anonymous":
        curl.create(name, k=5, objective="patterns")
    assert push("whole", TRACE, "producer=p&offset=0")["offset"] == 1
    push("anonymous", TRACE[:cut])
    offset = push("cut", TRACE[:cut], "producer=p&offset=0")["offset"]
    curl.server.restart(signal.SIGKILL)
    for _ in range(2):
        push("cut", TRACE[cut:], f"producer=p&offset={offset}")
    assert counts(curl.summary("cut")) == counts(curl.summary("whole"))
    push("anonymous", TRACE[cut:])
    assert curl.seen()["anonymous"] > 1
