"""Typed tables, as a producer with no client sends them."""

import math
import struct

import pytest
from wire import Client, Code, encode, fails, floats, strings

PICK = {"k": 2, "objectives": [{"name": "representatives"}]}


def numbers(name, values):
    packed = struct.pack(f"<{len(values)}d", *values)
    return {"name": name, "type": "TYPE_NUMBER", "numbers": {"float64": packed}}


def words(name, values):
    return {"name": name, "type": "TYPE_STRING", "strings": strings(values)}


def birds(masses, beaks):
    return {"count": len(masses), "columns": [numbers("mass", masses), numbers("beak", beaks)]}


@pytest.fixture
def client(server):
    return Client(server.address)


def choose(client, first, *further):
    requests = [first, *({"rows": rows} for rows in further)]
    (response,) = client.start("ChooseLayout", (encode("ChooseLayout", r) for r in requests))
    return response


def test_scales_rest_on_all_the_rows_that_are_sent(client):
    first = {"rows": birds([10.5, 30.5], [2.5, 1.5]), "config": PICK}
    chosen = choose(client, first, birds([30.5, 10.5], [math.nan, 3.5]))
    assert (list(chosen.layout.fields.vector), chosen.estimated_scale) == (
        ["mass", "beak"],
        "standard",
    )
    mass, beak = chosen.layout.scales
    assert (mass.offset, mass.divisor, beak.fill) == (20.5, 10, 2.5)
    with fails(Code.INVALID_ARGUMENT, "the columns of the first"):
        choose(client, first, {"count": 1, "columns": [numbers("mass", [1])]})


LAYOUT = {
    "fields": {"vector": ["mass", "beak"]},
    "scales": [
        {"column": "mass", "fill": 20, "offset": 20, "divisor": 10},
        {"column": "beak", "fill": 7, "divisor": 1},
    ],
}


def test_a_missing_number_is_filled_in_and_counted(client):
    batch = {"table": birds([10, 40], [math.nan, 3]), "layout": LAYOUT}
    read = client.call("ReadElements", batch=batch)
    assert [list(element.vector) for element in read.elements] == [[-1, 7], [2, 3]]
    assert dict(read.filled_cells) == {"beak": 1}

    stream = client.open(config={"k": 2})
    assert stream.opened.reads_tables
    stream.send(push=batch)
    assert dict(stream.next("ack").filled_cells) == {"beak": 1}
    assert sorted(list(e.element.vector) for e in stream.finish().elements) == [[-1, 7], [2, 3]]


def test_a_bad_cell_is_named_or_skipped(client):
    table = {"count": 2, "columns": [numbers("mass", [1, 2]), words("beak", ["3", "long"])]}
    batch = {"table": table, "layout": LAYOUT}
    with fails(Code.INVALID_ARGUMENT, 'element 1: column "beak": "long"'):
        client.call("ReadElements", batch=batch)
    client.open(config={"k": 2}).refused(Code.INVALID_ARGUMENT, 'column "beak"', push=batch)
    stream = client.open(config={"k": 2}, skip_invalid=True)
    stream.send(push=batch)
    summary = stream.finish()
    assert (summary.seen, summary.invalid) == (2, 1)


VECTORS = {"name": "v", "type": "TYPE_LIST", "numbers": {"float32": floats([1, 2])}}


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ([numbers("v", [1])], "`numbers` has the wrong size"),
        ([words("v", ["a"])], "`strings` must have an end for each"),
        ([words("v", [b"\xc3", b"\xa9"])], "not UTF-8"),
        ([{**VECTORS, "list_ends": [2, 1]}], "`list_ends`"),
        ([{**VECTORS, "list_ends": [1, 9]}], "`numbers` has the wrong size"),
        ([{**numbers("v", [1, 2]), "present": b"\1"}], "`present`"),
        ([{"name": "v", "present": b"\1\0"}], "no type"),
        ([numbers("v", [1, 2])] * 2, '2 columns are named "v"'),
        ([numbers("w", [1, 2])], 'no column "v"'),
    ],
)
def test_a_table_that_does_not_fit_is_refused_whole(client, columns, cause):
    push = {"table": {"count": 2, "columns": columns}, "layout": {"fields": {"vector": ["v"]}}}
    stream = client.open(config={"k": 2}, skip_invalid=True)
    stream.refused(Code.INVALID_ARGUMENT, cause, push=push)
    assert stream.finish().seen == 0


def test_a_table_needs_a_sound_layout(client):
    stream = client.open(config={"k": 2})
    table = birds([1], [2])
    stream.refused(Code.INVALID_ARGUMENT, "has a `layout`", push={"table": table})
    by_zero = {**LAYOUT, "scales": [{"column": "mass"}]}
    stream.refused(Code.INVALID_ARGUMENT, "divisor", push={"table": table, "layout": by_zero})
    endless = {"fields": {"text": [f"key{n}" for n in range(2000)]}}
    push = {"table": {**table, "from_objects": True}, "layout": endless}
    stream.refused(Code.INVALID_ARGUMENT, "over 1,024 columns", push=push)
