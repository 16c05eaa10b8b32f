"""The calls Rerank and RerankInParts. tests/cli/test_rerank.py has the quality of the choice."""

import pytest
from wire import Client, Code, encode, fails, floats

VECTORS = [[1, 0], [2, 0], [0, 1], [-1, 0]]
HITS = [{"vector": vector, "score": 9 - place} for place, vector in enumerate(VECTORS)]
K = {"k": 3}


@pytest.fixture
def client(start_server):
    return Client(start_server("--max-k", 4, "--max-total-bytes", "32MiB").address)


def positions(answer):
    return [chosen.position for chosen in answer.summary.elements]


def in_parts(client, parts):
    requests = (encode("RerankInParts", {"part": part}) for part in parts)
    (response,) = client.start("RerankInParts", requests)
    return response.answer


def test_every_form_of_the_hits_gives_one_answer(client):
    answer = client.call("Rerank", config=K, hits=HITS)
    assert positions(answer) == [0, 2, 3]
    assert in_parts(client, [{"hits": HITS[:1]}, {"config": K}, {"hits": HITS[1:]}]) == answer
    columns = {"count": 2, "vectors": {"dimension": 2, "data": floats([0, 1, -1, 0])}}
    mixed = {"hits": HITS[:2], "batches": [{"columns": columns}], "scores": [9, 8, 7, 6]}
    assert client.call("Rerank", config=K, **mixed) == answer
    assert not client.sessions()


def test_the_limit_on_k_is_for_what_can_be_chosen(client):
    summary = client.call("Rerank", config={"k": 99}, hits=HITS).summary
    assert (summary.k, len(summary.elements)) == (99, 4)
    with fails(Code.INVALID_ARGUMENT, "--max-k"):
        client.call("Rerank", config={"k": 99}, hits=HITS * 2)


def test_bad_hits_are_named(client):
    hits = [*HITS, {"vector": [1]}]
    with fails(Code.INVALID_ARGUMENT, "hit 4: "):
        client.call("Rerank", config=K, hits=hits)
    scores = ["NaN", 1, 2, 3, 4]
    answer = client.call("Rerank", config=K, hits=hits, scores=scores, skip_invalid=True)
    assert (answer.unscored, [each.index for each in answer.skipped]) == ([0], [4])
    with fails(Code.INVALID_ARGUMENT, "1 scores for 4 hits"):
        client.call("Rerank", config=K, hits=HITS, scores=[1])
    with fails(Code.INVALID_ARGUMENT, "k must be"):
        in_parts(client, [])


def test_parts_without_end_meet_the_memory_limit(client):
    with fails(Code.RESOURCE_EXHAUSTED, "--max-"):
        in_parts(client, [{"hits": [{"text": "a" * 500_000}]}] * 200)
    assert positions(client.call("Rerank", config=K, hits=HITS, diversity=0)) == [0, 1, 2]
