"""The same data, by every way in, gives the same events and picks."""

import json
import random

import harness
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import subsieve
from web_client import NDJSON, OTLP, Curl, export_over_grpc, logs, record

PYTHON_TRACE = [
    "ERROR job 7 crashed",
    "Traceback (most recent call last):",
    '  File "/srv/job.py", line 4, in run',
    "    total / count",
]
JAVA_TRACE = [
    "2024-03-01 10:00:00 ERROR order 12 failed",
    "java.lang.IllegalStateException: no stock",
    "\tat shop.Orders.place(Orders.java:41)",
    "Caused by: java.io.IOException: pipe closed",
    "\t... 3 more",
]
MIXED = [
    "INFO job 6 done",
    *PYTHON_TRACE,
    "ZeroDivisionError: division by zero",
    "INFO job 8 done",
    *PYTHON_TRACE,
    "KeyError: 'total'",
    *JAVA_TRACE,
    *JAVA_TRACE,
]


def docker(line):
    wrapped = {"log": line + "\n", "stream": "stderr", "time": "2024-03-01T10:00:00Z"}
    return json.dumps(wrapped, separators=(",", ":"))


def cri(line, tag="F", stream="stderr"):
    return f"2024-03-01T10:00:00.5Z {stream} {tag} {line}"


# Each with the counts of its events.
LINES = {
    "traces": (MIXED, [1, 1, 2, 2]),
    "traces in Docker's wrapper": ([docker(line) for line in MIXED], [1, 1, 2, 2]),
    "traces in the CRI's wrapper": ([cri(line) for line in MIXED], [1, 1, 2, 2]),
    "a line in parts": (
        [cri("WARN the disk is ", "P"), cri("almost full"), cri("WARN the disk is almost full")],
        [2],
    ),
    "another stream inside a trace": (
        [*map(cri, JAVA_TRACE[:2]), cri("INFO ready", stream="stdout"), *map(cri, JAVA_TRACE[2:])],
        [1, 1],
    ),
    "logfmt": (
        [f'level=error msg="call failed" error="{cause}"' for cause in ("db down", "no card") * 2],
        [2, 2],
    ),
}

CAUSES = ["db down", "card declined", "db down"]
FIELDS = {
    "errors": ([{"error": cause} for cause in CAUSES], [1, 2]),
    "nested errors": ([{"error": {"message": cause}} for cause in CAUSES], [1, 2]),
    "statuses": ([{"status": status} for status in (500, 404, 404, 503)], [1, 1, 2]),
    "values that only vary": ([{"user": name} for name in ("ann", "bo", "cy")], [3]),
    "exceptions": (
        [{"exception.type": "Error", "exception.message": cause} for cause in CAUSES],
        [1, 2],
    ),
}


@pytest.fixture
def curl(start_server):
    return Curl(start_server(*OTLP))


@pytest.fixture
def client(curl):
    with subsieve.Client(curl.server.address) as connected:
        yield connected


def events(answer):
    if isinstance(answer, subsieve.Summary):
        found = [(e.count, e.event.level or "", e.event.pattern) for e in answer.elements]
    else:
        found = [(e["count"], e["level"] or "", e["pattern"]) for e in answer["elements"]]
    return sorted(found)


def finished(curl, client, name):
    """The last record of a source stays open for a while, unless the session ends."""
    client.session(name).finish()
    return events(curl.summary(name))


def any_value(value):
    if isinstance(value, dict):
        return {"kvlistValue": {"values": as_attributes(value)}}
    return {"intValue": value} if isinstance(value, int) else {"stringValue": value}


def as_attributes(fields):
    return [{"key": key, "value": any_value(value)} for key, value in fields.items()]


@pytest.mark.parametrize("case", LINES)
def test_lines_give_the_same_events(cli, curl, client, tmp_path, case):
    lines, counts = LINES[case]
    text = "".join(line + "\n" for line in lines)
    (tmp_path / "app.log").write_text(text)
    expected = events(cli.json("logs", "app.log"))
    assert [count for count, _, _ in expected] == counts

    assert events(cli.json("logs", stdin=text)) == expected
    assert events(client.logs(lines)) == expected

    curl.create("whole", k=20, objective="patterns")
    assert curl("POST", "/v1/sessions/whole/elements", text, NDJSON).status == 200
    assert events(curl.summary("whole")) == expected

    curl.create("by-line", k=20, objective="patterns")
    offset = 0
    for line in lines:
        path = f"/v1/sessions/by-line/elements?producer=p&offset={offset}"
        offset = curl("POST", path, line + "\n", NDJSON).json["offset"]
        export_over_grpc(curl.server, logs(otlp=[record(line)]))
    assert finished(curl, client, "by-line") == expected
    assert finished(curl, client, "otlp") == expected


@pytest.mark.parametrize("case", FIELDS)
def test_fields_give_the_same_events(cli, curl, client, tmp_path, case):
    fields, counts = FIELDS[case]
    records = [{"level": "error", "msg": "request failed", **each} for each in fields]
    harness.write_jsonl(tmp_path / "app.jsonl", records)
    pq.write_table(pa.Table.from_pylist(records), tmp_path / "app.parquet")
    expected = events(cli.json("logs", "app.jsonl"))
    assert [count for count, _, _ in expected] == counts

    assert events(cli.json("logs", "app.parquet")) == expected
    assert events(client.logs(map(json.dumps, records))) == expected
    assert events(client.logs(records)) == expected
    assert events(client.logs(pd.DataFrame(records))) == expected

    curl.create("http", k=20, objective="patterns")
    assert curl.push("http", records).status == 200
    assert events(curl.summary("http")) == expected

    sent = [
        record("request failed", severityNumber=17, attributes=as_attributes(f)) for f in fields
    ]
    assert curl.export(logs(otlp=sent)).status == 200
    assert finished(curl, client, "otlp") == expected


def made_up(kind, count=120):
    draw = random.Random(kind)
    words = [a + b + c for a in "bdgkm" for b in "aeiou" for c in "lnrs"]

    def text():
        return " ".join(draw.choices(words, k=6))

    def numbers(length):
        return [draw.randrange(-64, 64) / 16 + 1 / 32 for _ in range(length)]

    make = {
        "text beside a label": lambda: {"question": text(), "label": draw.randrange(2)},
        "an embedding beside text": lambda: {"title": text(), "embedding": numbers(8)},
        "an embedding over columns": lambda: {f"emb_{n}": x for n, x in enumerate(numbers(4))},
        "tokens": lambda: {"tokens": text().split(), "split": "train"},
        "a conversation": lambda: {"messages": [{"role": "user", "content": text()}]},
        "measurements": lambda: {
            "mass": 4000 + 500 * numbers(1)[0],
            "beak": numbers(1)[0],
            "noise": draw.choice([0.3, 0.1 + 0.2]),  # One value, but for rounding.
        },
    }[kind]
    return [make() for _ in range(count)]


KINDS = [
    "text beside a label",
    "an embedding beside text",
    "an embedding over columns",
    "tokens",
    "a conversation",
    "measurements",
]


def positions(answer):
    if isinstance(answer, subsieve.Summary):
        return [chosen.position for chosen in answer.elements]
    return [chosen["position"] for chosen in answer["elements"]]


def files_of(records, folder):
    harness.write_jsonl(folder / "data.jsonl", records)
    pq.write_table(pa.Table.from_pylist(records), folder / "data.parquet")
    if {"tokens", "messages"} & records[0].keys():
        return ["data.jsonl", "data.parquet"]
    pd.DataFrame(records).to_csv(folder / "data.csv", index=False)
    return ["data.jsonl", "data.parquet", "data.csv"]


def tables_of(records):
    return [records, pd.DataFrame(records), pa.Table.from_pylist(records)]


@pytest.mark.parametrize("kind", KINDS)
def test_records_give_the_same_picks(cli, curl, client, tmp_path, kind):
    records = made_up(kind)
    expected, *others = [
        positions(cli.json("pick", name, "-k", 8)) for name in files_of(records, tmp_path)
    ]
    assert len(expected) == 8
    others += [positions(client.pick(table, 8)) for table in tables_of(records)]
    if kind != "measurements":  # A push over HTTP is not scaled.
        curl.create("http", k=8, objective="representatives")
        assert curl.push("http", records).status == 200
        others.append(positions(client.session("http").finish()))
    assert others == [expected] * len(others)


@pytest.mark.parametrize("score", ["score", "distance"])
@pytest.mark.parametrize("kind", KINDS[:2])
def test_hits_give_the_same_order(cli, curl, client, tmp_path, kind, score):
    hits = [hit | {score: n * 37 % 41 / 4} for n, hit in enumerate(made_up(kind, 40))]
    expected, *others = [
        positions(cli.json("rerank", name, "-k", 6)) for name in files_of(hits, tmp_path)
    ]
    best = (min if score == "distance" else max)(range(40), key=lambda n: hits[n][score])
    assert (len(expected), expected[0]) == (6, best)
    others += [positions(client.rerank(table, k=6)) for table in tables_of(hits)]
    body = {"k": 6, "hits": hits}
    others.append(
        positions(curl("POST", "/v1/rerank", body, "Content-Type: application/json").json)
    )
    assert others == [expected] * len(others)


def test_a_line_of_megabytes(cli, monkeypatch):
    monkeypatch.setenv("SUBSIEVE_BIN_DIR", str(harness.BIN_DIR))
    lines = ["INFO started", "ERROR cannot parse " + "x" * (4 << 20), "INFO started"]
    expected = events(cli.json("logs", stdin="\n".join(lines)))
    assert [count for count, _, _ in expected] == [1, 2]
    with subsieve.Client() as private:
        assert events(private.logs(lines)) == expected
