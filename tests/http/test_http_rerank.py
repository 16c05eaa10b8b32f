"""POST /v1/rerank."""

import harness
import pytest
from web_client import HTTP, READER, Curl, token_flags

HITS = [
    {"id": "reset", "site": "help", "distance": 0.1, "text": "reset my password", "v": [1, 0]},
    {"id": "copy", "site": "forum", "distance": 0.11, "text": "Reset my password", "v": [2, 0]},
    {"id": "codes", "site": "help", "distance": 0.3, "text": "two-factor codes", "v": [0, 1]},
    {"id": "locked", "site": "forum", "distance": 0.4, "text": "locked out", "v": [-1, 1]},
]


@pytest.fixture
def curl(start_server, tmp_path):
    server = start_server(*HTTP, *token_flags(tmp_path), "--max-batch-elements", 8)
    return Curl(server, token=READER)


def rerank(curl, parameters="", **body):
    return curl("POST", f"/v1/rerank?{parameters}", body, "Content-Type: application/json")


@pytest.mark.parametrize(
    ("parameters", "body", "flags"),
    [
        ("", {}, []),
        (
            "with_features=true&vector=v",
            {"diversity": 0},
            ["--diversity=0", "--vector=v", "--with-features"],
        ),
        (
            "text=text",
            {"quotas": [{"label": "site", "count": 1}]},
            ["--text=text", "--quota=site=1"],
        ),
        ("", {"query": "locked password"}, ["--query=locked password"]),
        ("", {"given": HITS[:1]}, ["--given=first.jsonl"]),
        ("vector=v", {"query": HITS[0]}, ["--vector=v", "--query=first.jsonl"]),
    ],
)
def test_it_answers_as_the_command_does(curl, cli, parameters, body, flags):
    harness.write_jsonl(cli.folder / "hits.jsonl", HITS)
    harness.write_jsonl(cli.folder / "first.jsonl", HITS[:1])
    expected = cli.json("rerank", "hits.jsonl", "-k", 3, *flags)
    answer = rerank(curl, parameters, k=3, hits=HITS, **body).json
    assert answer.pop("warnings") == []
    for element in *expected["elements"], *answer["elements"]:
        for key in "file", "line", "payload":
            element.pop(key, None)
    assert answer == expected


def test_hits_may_be_texts_or_none(curl):
    chosen = rerank(curl, k=2, hits=["a cat", "a cat", "the dog"]).json["elements"]
    assert [element["position"] for element in chosen] == [0, 2]
    assert rerank(curl, k=2, hits=[]).json["elements"] == []


def test_what_is_wrong_is_named(curl):
    rerank(curl, k=1).failed(400, '"hits"')
    rerank(curl, k=1, hits={}).failed(400, "list")
    rerank(curl, hits=HITS).failed(400, "k must")
    rerank(curl, k=1, hits=HITS, top_n=1).failed(400, "top_n")
    rerank(curl, k=1, hits=HITS, diversity="high").failed(400, "diversity")
    rerank(curl, k=1, hits=HITS, objective="coverage").failed(400, "objective")
    rerank(curl, k=1, hits=HITS * 3).failed(413, "--max-batch-elements")
    hits = [{"vector": [1, 0], "score": 1}, {"vector": [0, 1]}, {"vector": [1], "score": 2}]
    rerank(curl, k=3, hits=hits).failed(400, "hits:3: ")
    answer = rerank(curl, "skip_invalid=true", k=3, hits=hits).json
    assert (len(answer["elements"]), answer["invalid"]) == (2, 1)
    assert sorted(warning[:7] for warning in answer["warnings"]) == ["hits:2:", "hits:3:"]
