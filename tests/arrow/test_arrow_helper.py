"""The Python half of Parquet and Arrow, on its own."""

import decimal
import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from _subsieve_command import columns, reading, writing
from subsieve import _proto as pb

Column = pb.TableColumn


def parts_of(table, path):
    pq.write_table(table, path)
    batches = reading.batches(str(path), with_bytes=False)
    return [pb.Table.FromString(part) for part, _ in columns.as_tables(batches)]


def strings(*values):
    ends = np.cumsum([len(value.encode()) for value in values], dtype=int).tolist()
    return pb.Strings(data="".join(values).encode(), ends=ends)


def numbers(kind, *values):
    return pb.Numbers(**{kind: np.array(values, kind).tobytes()})


def test_one_large_row_group_is_read_a_batch_at_a_time(tmp_path):
    numbers = np.random.default_rng(0).random(1 << 24, np.float32)
    table = pa.table({"v": pa.FixedSizeListArray.from_arrays(numbers, 1024)})
    pq.write_table(table, tmp_path / "a", use_dictionary=False, compression="none")
    before, most, rows = pa.total_allocated_bytes(), 0, 0
    for batch, _ in reading.batches(str(tmp_path / "a"), with_bytes=False):
        most, rows = max(most, pa.total_allocated_bytes() - before), rows + len(batch)
    assert rows == len(table)
    assert most < numbers.nbytes / 2


def test_a_flat_table_keeps_its_types_and_loses_its_bytes(tmp_path):
    table = pa.table(
        {
            "a,b": ['say "hi"', None],
            "point": [{"x": 1.5, "raw": b"\xff"}, None],
            "v": pa.array([[1.0], None], pa.list_(pa.float32())),
            "raw": [b"\xff", None],
        }
    )
    (part,) = parts_of(table, tmp_path / "a")
    first = {"present": b"\1\0"}
    x = Column(name="x", type="TYPE_NUMBER", numbers=numbers("float64", 1.5, 0), **first)
    assert part.count == 2
    assert list(part.columns) == [
        Column(name="a,b", type="TYPE_STRING", strings=strings('say "hi"', ""), **first),
        Column(name="point", type="TYPE_STRUCT", members=[x], **first),
        Column(
            name="v", type="TYPE_LIST", numbers=numbers("float32", 1), list_ends=[1, 1], **first
        ),
    ]


def test_nested_values_are_lists_or_json(tmp_path):
    chat = [[{"content": "hi", "role": "user"}], []]
    table = pa.table(
        {
            "messages": chat,
            "input_ids": [[7, 8], [9]],
            "image": [[[1, 2], [3]], [[4]]],
            "x": [float("nan"), 1.0],
        }
    )
    messages, ids, image, x = parts_of(table, tmp_path / "a")[0].columns
    texts = [json.dumps(turns, separators=(",", ":")) for turns in chat]
    assert (messages.type, messages.strings) == (Column.TYPE_JSON, strings(*texts))
    assert (ids.numbers, ids.list_ends) == (numbers("int64", 7, 8, 9), [2, 3])
    assert (image.numbers, image.list_ends) == (numbers("int64", 1, 2, 3, 4), [3, 4])
    assert x.numbers == numbers("float64", float("nan"), 1)


def test_no_digit_of_a_number_is_lost(tmp_path):
    table = pa.table(
        {
            "hash": pa.array([2**64 - 1], pa.uint64()),
            "price": [decimal.Decimal("1.10")],
            "ids": [[2**62 + 1, None]],
        }
    )
    assert [column.strings for column in parts_of(table, tmp_path / "a")[0].columns] == [
        strings(str(2**64 - 1)),
        strings("1.10"),
        strings(f"[{2**62 + 1},null]"),
    ]


def test_a_table_with_no_rows_keeps_its_columns(tmp_path):
    (part,) = parts_of(pa.table({"a": pa.array([], pa.string())}), tmp_path / "a")
    assert part == pb.Table(columns=[Column(name="a", type="TYPE_STRING", strings=strings())])


def test_parts_stay_small_when_a_file_stores_a_long_value_once(tmp_path):
    parts = parts_of(pa.table({"text": ["word " * 4000] * 2000}), tmp_path / "a")
    assert sum(part.count for part in parts) == 2000
    assert max(part.ByteSize() for part in parts) < 9 << 20


def test_rows_are_taken_across_shards_whose_columns_differ(tmp_path):
    paths = [str(tmp_path / name) for name in "ab"]
    pq.write_table(pa.table({"n": pa.array([0, 1], pa.int32())}), paths[0])
    pq.write_table(pa.table({"note": ["x", "y"], "n": [2, 3]}), paths[1])
    assert writing.take(paths, [3, 0]).to_pydict() == {"n": [3, 0], "note": ["y", None]}
    with pytest.raises(reading.FileError, match="lost rows"):
        writing.take(paths, [4])


def test_a_failed_write_leaves_nothing_behind(tmp_path):
    with pytest.raises(reading.FileError, match=r"out\.npy: cannot write"):
        writing.write(pa.table({"n": [1]}), str(tmp_path / "out.npy"))
    assert not list(tmp_path.iterdir())
