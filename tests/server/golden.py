"""Usage: PYTHONPATH=tests python tests/server/golden.py FOLDER

Writes a golden database, with exports and the answers to expect, into a new FOLDER, and the same
checkpoints and exports as seeds for the fuzzer. Run it once for each new stored format. The folder
of an older format is never written again.
"""

import contextlib
import json
import shutil
import sqlite3
import sys
import tempfile
from pathlib import Path

import harness
from wire import Client

COUNT = 30


def named(*names):
    return [{"name": name} for name in names]


CONFIGS = {
    "coverage": {
        "objectives": named("coverage"),
        "quotas": [{"label": "a", "count": 2}],
        "minimums": [{"label": "b", "count": 1}],
        "given": [{"text": "w1"}],
    },
    "features": {"objectives": named("features"), "budget": 2.5, "keep_numbers": True},
    "log-det": {"objectives": named("log-det"), "gamma": 0.5, "algorithm": "ALGORITHM_SIEVE"},
    "facility": {"objectives": named("facility-location"), "gamma": 0.5, "sample_size": 8},
    "wide-sample": {"kernel": "KERNEL_COSINE", "sample_size": 4},
    "backlog": {"objectives": named("graph-cut")},
    "estimated-gamma": {"focus": [{"vector": [1, 2]}]},
    "reference": {
        "kernel": "KERNEL_COSINE",
        "reference": [{"vector": [1, 2]}, {"vector": [3, 1]}],
        "acyclic": ["e"],
        "algorithm": "ALGORITHM_STREAMING_GREEDY",
    },
    "cut": {
        "objectives": named("graph-cut"),
        "algorithm": "ALGORITHM_ITERATED",
        "nested_quotas": [{"levels": [{"label": "a", "count": 2}, {"label": "b", "count": 1}]}],
    },
    "relevance": {
        "objectives": named("relevance"),
        "gamma": 1,
        "algorithm": "ALGORITHM_RANDOMIZED",
    },
    "mixture": {"objectives": named("coverage", "score", "saturated-coverage"), "gamma": 1},
    "count-window": {"objectives": named("coverage"), "window_elements": 10},
    "time-window": {"objectives": named("score"), "window_micros": 25},
    "finished": {"objectives": named("coverage")},
    # Since format 2.
    "sampled": {"objectives": named("graph-cut"), "algorithm": "ALGORITHM_SAMPLED"},
    "representatives": {"objectives": named("representatives"), "sample_size": 16},
    "representatives-window": {"objectives": named("representatives"), "window_elements": 10},
    "patterns": {"objectives": named("patterns"), "quotas": [{"label": "a", "count": 2}]},
    "patterns-window": {"objectives": named("patterns"), "window_micros": 25},
    # Since format 3.
    "open-records": {"objectives": named("patterns")},
}


def elements(start, stop):
    return [
        {
            "id": f"v{i}",
            "vector": [1 + i % 7, 1 + i * i % 11],
            "text": " ".join(f"w{i * j % 23}" for j in range(1, 2 + i % 5)),
            "neighbors": {"names": [f"v{(i + step) % COUNT}" for step in (1, 2 + i % 3)]},
            "score": 1 + i * 7 % 13,
            "cost": 0.5 + i % 2,
            "timestamp_micros": 3 * i,
            "labels": [
                {"name": name, "value": str(value)}
                for name, value in [("a", i % 2), ("b", i % 3), ("e", i % 4), ("e", 4 + i % 3)]
            ],
            "payload": b"%d" % i,
        }
        for i in range(start, stop)
    ]


def stream_of(name, start, stop):
    """In one session the elements are lines. Each source writes records of four, by turns."""
    if name != "open-records":
        return elements(start, stop)
    trace = ["ERROR failed", "Traceback (most recent call last):", "  File", "KeyError: a"]
    return [{"text": trace[i // 2 % 4], "line_source": "ab"[i % 2]} for i in range(start, stop)]


def config(name):
    return {"k": 3, "epsilon": 0.4, "pool_factor": 2, **CONFIGS[name]}


def main(folder):
    folder.mkdir(parents=True)
    seeds = harness.ROOT / "tests/fuzz/corpus/checkpoint"
    answers = {}
    with tempfile.TemporaryDirectory() as scratch:
        server = harness.Server(Path(scratch, "log"), "--data-dir", scratch)
        try:
            client = Client(server.address)
            for name in CONFIGS:
                stream = client.open(name, config=config(name), producer="p")
                stream.push(stream_of(name, 0, COUNT))
                stream.finish() if name == "finished" else stream.close()
                if "window" not in name:
                    (seeds / f"{folder.name}-{name}.export").write_bytes(client.export(name))
            sources = [{"session": "coverage"}, {"exported": client.export("coverage")}]
            client.call("MergeSessions", session="merged", sources=sources)
            for name in "log-det", "representatives", "patterns":
                (folder / f"{name}.export").write_bytes(client.export(name))
            for name in client.sessions():
                summary = client.get(name)
                answers[name] = {"seen": summary.seen, "value": summary.value}
                if summary.finished:
                    answers[name]["ids"] = [chosen.element.id for chosen in summary.elements]
        finally:
            server.stop()
        shutil.copy(Path(scratch, "subsieve.db"), folder)
        with contextlib.closing(sqlite3.connect(Path(scratch, "subsieve.db"))) as database:
            query = "SELECT name, data FROM sessions JOIN chunks ON session = id"
            for name, checkpoint in database.execute(query):
                (seeds / f"{folder.name}-{name}").write_bytes(checkpoint)
    (folder / "answers.json").write_text(json.dumps(answers, indent=1) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
