"""The client carries data as it is, within any server's limits, and the server interprets it."""

import datetime as dt
import pickle
import signal
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import subsieve
from harness import wait_until
from subsieve import _proto as pb

RANDOM = np.random.default_rng(0)
FRAME = pd.DataFrame(RANDOM.normal(size=(3000, 20)) * np.arange(1, 21)).add_prefix("m")
SENTENCES = ["How do I boil an egg?", "Write a haiku about snow", "Explain binary search to me"]
LOG = [
    line
    for n in range(3000)
    for line in (f"ERROR payment {n} failed", "\tat a.B.c(B.java:1)", f"INFO served {n}")
]


def elements(summary):
    return [chosen.element for chosen in sorted(summary.elements, key=lambda c: c.position)]


def counted(summary):
    return summary.seen, [(chosen.position, chosen.count) for chosen in summary.elements]


@pytest.fixture
def old_server(server):
    """The address of a server that acts as one from before tables: it ignores what is new."""
    channel = grpc.insecure_channel(server.address)

    def relay(method, request_kind, response_kind):
        def without_table(request):
            request = request_kind.FromString(request)
            for name in {"push", "batch"} & {field.name for field, _ in request.ListFields()}:
                getattr(request, name).ClearField("table")
                getattr(request, name).ClearField("layout")
            return request.SerializeToString()

        def call(requests, _):
            for answer in channel.stream_stream(pb.SERVICE + method)(map(without_table, requests)):
                response = response_kind.FromString(answer)
                if method == "Summarize" and response.HasField("opened"):
                    response.opened.reads_tables = False
                yield response.SerializeToString()

        return grpc.stream_stream_rpc_method_handler(call)

    methods = {
        "Summarize": relay("Summarize", pb.SummarizeRequest, pb.SummarizeResponse),
        "Assign": relay("Assign", pb.AssignRequest, pb.AssignResponse),
    }
    handler = grpc.method_handlers_generic_handler(pb.SERVICE.strip("/"), methods)
    old = grpc.server(ThreadPoolExecutor(4), [handler])
    port = old.add_insecure_port("127.0.0.1:0")
    old.start()
    yield f"127.0.0.1:{port}"
    old.stop(None)
    channel.close()


def test_an_older_server_is_named_as_the_cause(client, old_server):
    summary = client.pick(FRAME, 3)
    with subsieve.Client(old_server) as old:
        assert old.pick(np.eye(4), 2, given=np.eye(4)[:1]).seen == old.pick(LOG[:4], 2).seen == 4
        for call in [
            lambda: old.pick(FRAME, 3),
            lambda: old.summarize([{"text": "a"}], 1),
            lambda: old.logs(LOG),
            lambda: old.rerank(np.eye(3), [3, 2, 1], 2),
            lambda: summary.assign(FRAME, server=old_server),
        ]:
            with pytest.raises(subsieve.Error, match="upgrade the server") as caught:
                call()
            assert caught.value.code == "UNIMPLEMENTED"


def test_no_table_is_pushed_to_a_server_that_would_ignore_it(client, old_server):
    """Spark's tasks are handed their layout, and so never ask their own server for one."""
    layout = vars(client.pick(FRAME, 3))["_assigner"].layout
    opening = pb.Open(config=pb.Config(k=3))
    with subsieve.Client(old_server) as old, old._open([opening], {}, layout) as session:
        with pytest.raises(subsieve.Error, match="upgrade the server"):
            session.push(FRAME)
        assert session.safe_offset == 0


def test_every_call_keeps_within_a_servers_limits(client, start_server):
    small = start_server("--max-message-bytes=64KiB", "--max-batch-elements=50").address
    assert counted(subsieve.pick(FRAME, 5, server=small)) == counted(client.pick(FRAME, 5))
    assert counted(subsieve.logs(LOG, server=small)) == counted(client.logs(LOG))
    hits = RANDOM.normal(size=(400, 64)), RANDOM.random(400)
    expected = client.rerank(*hits).positions.tolist()
    assert subsieve.rerank(*hits, server=small).positions.tolist() == expected


def test_more_hits_than_a_message_holds(client):
    vectors, scores = RANDOM.normal(size=(1500, 768)), RANDOM.random(1500)
    for hits in (vectors, {"embedding": vectors}):
        top = client.rerank(hits, scores, 5, diversity=0)
        assert top.positions.tolist() == np.argsort(-scores)[:5].tolist()


def test_a_distance_ranks_the_nearest_first(client):
    hits = [
        {"text": text, "distance": d} for text, d in zip(SENTENCES, [0.7, 0.1, 0.4], strict=True)
    ]
    for data in (hits, pd.DataFrame(hits)):
        assert client.rerank(data, k=3, diversity=0).positions.tolist() == [1, 2, 0]


def test_a_line_of_4_megabytes(client):
    lines = ["INFO started", "ERROR dump " + "word " * (900 << 10), "INFO started"]
    assert sorted(client.logs(lines).counts) == [1, 2]
    assert client.pick(lines, 2).seen == client.pick({"text": lines}, 2).seen == 3


def test_restarts_in_the_middle_of_a_trace_lose_and_repeat_nothing(client, durable_server):
    def lines():
        for number, line in enumerate(LOG):
            if number in (301, 4501):
                wait_until(lambda: session.offset == number // 3 * 2, "the earlier records")  # noqa: B023
                durable_server.restart(signal.SIGKILL)
            yield line

    options = {"k": 20, "objective": "patterns", "server": durable_server.address}
    with subsieve.session("log", **options) as session:
        session.push(lines())
        assert counted(session.summary()) == counted(client.logs(LOG))


@pytest.mark.parametrize(
    ("objective", "items"),
    [("coverage", [{"text": "one"}, {"text": "two"}]), ("patterns", ["one", "two", "three"])],
)
def test_dicts_and_records_are_sent_while_their_iterable_blocks(client, objective, items):
    release = threading.Event()

    def tail():
        yield from items
        release.wait()

    with client.session(objective, k=2, objective=objective) as session:
        pusher = threading.Thread(target=session.push, args=(tail(),))
        pusher.start()
        try:
            wait_until(lambda: client.get(objective).seen == 2, "the items")
        finally:
            release.set()
            pusher.join()
        assert session.summary().seen == len(items)


def test_a_dict_may_be_changed_once_it_is_given(client):
    def reused():
        record = {"vector": np.zeros(3), "labels": {}}
        for axis in range(3):
            record["vector"][:], record["labels"]["axis"] = np.eye(3)[axis], axis
            yield record

    found = elements(client.summarize(reused(), 3))
    assert [element.vector.tolist() for element in found] == np.eye(3).tolist()
    assert [element.labels for element in found] == [{"axis": str(axis)} for axis in range(3)]


def test_a_label_is_missed_only_if_no_dict_has_it(client, recwarn):
    late = [*({"text": "a"} for _ in range(5000)), {"text": "b", "meta": {"team": "x"}}]
    client.summarize(late, 2, quotas={"meta.team": 1})
    assert not recwarn.list
    with pytest.warns(UserWarning, match="no record has .*'meta.taem'"):
        client.summarize(late, 2, quotas={"meta.taem": 1})


def test_only_the_members_that_are_read_travel(server):
    images = pa.array([{"bytes": bytes(5 << 20), "caption": text} for text in SENTENCES])
    for data in (pa.table({"image": images}), [{"image": image} for image in images.to_pylist()]):
        summary = subsieve.pick(data, 3, server=server.address)
        assert [element.text for element in elements(summary)] == SENTENCES


def test_objects_are_spelled_where_they_are_named_and_are_no_text(client):
    class Image:
        def __str__(self):
            return f"an image of many pixels at {id(self)}"

    keys = [uuid.uuid4() for _ in SENTENCES]
    records = [
        {"picture": Image(), "key": key, "question": text}
        for key, text in zip(keys, SENTENCES, strict=True)
    ]
    found = elements(client.pick(records, 3, id="key"))
    assert [(e.id, e.text) for e in found] == list(zip(map(str, keys), SENTENCES, strict=True))


def test_times_of_several_kinds_in_one_field(client):
    noon = dt.datetime(2024, 5, 1, 12, tzinfo=dt.timezone.utc)
    times = [noon, int(noon.timestamp()), "2024-05-01T14:00:00+02:00"]
    records = [{"text": t, "timestamp": at} for t, at in zip(SENTENCES, times, strict=True)]
    assert [element.timestamp for element in elements(client.summarize(records, 3))] == [noon] * 3


def test_a_bad_cell_is_named_by_its_place_in_all_the_data(client):
    masses = {"mass": [*map(str, range(3000, 0, -1)), "12 kg"]}
    with pytest.raises(ValueError, match="element 3000: column 'mass'.*'12 kg'"):
        client.pick(masses, 2)
    with pytest.raises(ValueError, match="element 3000 of given: column 'mass'.*'12 kg'"):
        client.pick({"mass": [1.5, 2.5]}, 2, given=masses)
    assert client.pick(masses, 2, skip_invalid=True).invalid == 1


def test_empty_cells_are_counted_by_every_call(client):
    gaps = FRAME[:50].assign(m3=[None, *FRAME.m3[1:50]])
    summary = client.pick(FRAME, 3)
    for call in (summary.assign, client.rerank, lambda data: client.pick(FRAME, 3, given=data)):
        with pytest.warns(UserWarning, match="{'m3': 1}"):
            call(gaps)


def test_a_layout_pickled_by_an_earlier_release_still_assigns(client):
    summary = client.pick(FRAME, 3)
    copy = pickle.loads(pickle.dumps(summary))
    del vars(vars(copy)["_assigner"].layout)["rest"]
    assert copy.assign(FRAME).ranks.tolist() == summary.assign(FRAME).ranks.tolist()


def test_summarize_guesses_among_whole_columns(client):
    weights = [{"a": 2.0}, {"b": 3.0}]
    assert [
        e.tokens for e in elements(client.summarize(pd.DataFrame({"w": weights}), 2))
    ] == weights
    table = pa.table({"y": [1.5, 2.5], "meta": [{"year": 2000}, {"year": 1990}]})
    assert [e.vector.tolist() for e in elements(client.summarize(table, 2))] == [[-1], [1]]
    table = {"text": SENTENCES, "id": [0.5, 0.1, 0.2]}
    assert client.summarize(table, 3, score="id").ids == [None] * 3
    assert client.summarize([{"score": 1}, {"score": 2}], 1).positions.tolist() == [1]


def test_named_values_lose_nothing_on_the_way(client):
    noon = dt.datetime(2024, 5, 1, 12)
    record = {"vector": [True, False], "key": (7, "a"), "meta": {"n": 1, "s": "x"}, "at": noon}
    summary = client.summarize([record], 1, id="key", payload="meta", quotas={"at": 1})
    (found,) = elements(summary)
    assert (found.id, found.payload) == ('[7,"a"]', b'{"n":1,"s":"x"}')
    assert (found.vector.tolist(), found.labels) == ([1, 0], {"at": str(noon)})


def test_a_path_into_an_empty_object_is_an_empty_text(client):
    records = [{"meta": None, "n": 1}, {"meta": {"title": "two words"}}]
    assert client.summarize(records, 2, text="meta.title").value == 2


def test_a_logs_text_is_found_in_any_column(client):
    table = {"line": ["disk is full", "link went down"], "at": [1.7e9, 1.8e9]}
    assert [e.text for e in elements(client.logs(table, timestamp="at"))] == table["line"]
    table = {"message": [b"disk is full", b"link went down"], "level": ["error", "warn"]}
    assert [c.event.pattern for c in client.logs(table).elements] == [
        "disk is full",
        "link went down",
    ]
