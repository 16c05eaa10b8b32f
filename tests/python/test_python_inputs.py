"""Every kind of data reaches the server as the elements that it stands for."""

import datetime as dt
import io
import threading

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import subsieve
from harness import wait_until
from scipy import sparse

POINTS = np.random.default_rng(0).random((3000, 200), np.float32)
LOG_DET = {"k": 8, "objective": "log-det", "gamma": 0.05}
WORDS = [sorted({f"w{n}" for n in row}) for row in np.random.default_rng(1).zipf(1.3, (500, 9))]


def lists(matrix):
    return pa.FixedSizeListArray.from_arrays(matrix.reshape(-1), matrix.shape[1])


def parquet(table):
    file = io.BytesIO()
    pq.write_table(table, file, row_group_size=700)
    return pq.ParquetFile(file)


def chosen(summary):
    return {element.position: element.element for element in summary.elements}


DENSE = {
    "float64": lambda: POINTS.astype(float),
    "big-endian": lambda: POINTS.astype(">f4"),
    "column-major": lambda: np.asfortranarray(POINTS),
    "images": lambda: POINTS.reshape(-1, 10, 20),
    "lists": POINTS.tolist,
    "rows": lambda: iter(POINTS),
    "chunks": lambda: (part for part in np.array_split(POINTS, 7)),
    "rows and chunks": lambda: [POINTS[0], POINTS[1:100], *POINTS[100:105], POINTS[105:]],
    "dicts": lambda: ({"vector": row} for row in POINTS),
    "elements": lambda: (subsieve.Element(vector=row) for row in POINTS),
    "dict of columns": lambda: {"vector": POINTS},
    "series": lambda: pd.Series(list(POINTS)),
    "frame": lambda: pd.DataFrame({"embedding": list(POINTS), "year": 2020}),
    "arrow": lambda: pa.table({"embedding": lists(POINTS)}),
    "arrow array": lambda: lists(POINTS),
    "arrow slices": lambda: pa.table({"x": lists(POINTS)}).to_batches(450),
    "arrow reader": lambda: pa.table({"x": pa.array(POINTS.tolist())}).to_reader(999),
    "parquet": lambda: parquet(pa.table({"x": lists(POINTS)})).iter_batches(512),
}


@pytest.fixture(scope="module")
def expected(client):
    return client.summarize(POINTS, **LOG_DET)


def test_a_matrix_gives_what_the_command_line_gives(expected, cli, tmp_path):
    np.save(tmp_path / "points.npy", POINTS)
    answer = cli.json("summarize", "points.npy", "-k", 8, "--objective=log-det", "--gamma=0.05")
    assert expected.positions.tolist() == [element["position"] for element in answer["elements"]]
    assert expected.gains == pytest.approx([element["gain"] for element in answer["elements"]])
    for key in ("value", "upper_bound", "guarantee", "seen", "retained"):
        assert getattr(expected, key) == pytest.approx(answer[key])


@pytest.mark.parametrize("form", DENSE)
def test_dense_forms_agree(client, expected, form):
    summary = client.summarize(DENSE[form](), **LOG_DET)
    assert summary.seen == len(POINTS)
    assert summary.positions.tolist() == expected.positions.tolist()
    for position, element in chosen(summary).items():
        assert np.array_equal(element.vector, POINTS[position])


TOKENS = {
    "sets": lambda: map(set, WORDS),
    "dicts": lambda: ({"tokens": words} for words in WORDS),
    "series": lambda: pd.Series(WORDS),
    "arrow": lambda: pa.table({"words": WORDS}).to_batches(77),
    "large lists": lambda: pa.array(WORDS, pa.large_list(pa.large_string())),
    "null items": lambda: pa.array([[None, *words] for words in WORDS]),
    "maps": lambda: pa.table(
        {"m": pa.array([dict.fromkeys(w, 1) for w in WORDS], pa.map_(pa.string(), pa.int8()))}
    ).to_batches(77),
    "column from a generator": lambda: {"tokens": iter(WORDS)},
    "column of dicts": lambda: {"tokens": [dict.fromkeys(words, 1) for words in WORDS]},
}


@pytest.mark.parametrize("form", TOKENS)
def test_token_forms_agree(client, form):
    summary = client.summarize(TOKENS[form](), 10)
    assert summary.positions.tolist() == client.summarize(WORDS, 10).positions.tolist()
    assert summary.value == len({word for p in summary.positions for word in WORDS[p]})


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.csc_array, sparse.coo_array])
def test_sparse_rows_are_weighted_tokens(client, kind):
    dense = np.where(POINTS > 0.95, POINTS, 0)
    summary = client.summarize(kind(dense), 10, objective="features")
    assert summary.seen == len(dense)
    assert summary.value == pytest.approx(np.sqrt(dense[summary.positions].sum(0)).sum(), rel=1e-5)
    for position, element in chosen(summary).items():
        assert element.tokens == {str(j): dense[position, j] for j in dense[position].nonzero()[0]}


def test_stored_zeros_and_repeats_of_a_sparse_matrix_are_not_tokens(client):
    matrix = sparse.csr_matrix(([0.0, 1.0, 2.0], [0, 4, 4], [0, 3]), shape=(1, 5))
    assert client.summarize(matrix, 1).elements[0].element.tokens == {"4": 3}
    assert matrix.nnz == 3


@pytest.mark.parametrize(
    "make", [list, np.array, pd.Series, pa.array, lambda lines: io.StringIO("\n".join(lines))]
)
def test_the_server_splits_text(client, make):
    lines = ["Disk FULL 123", "disk full 456", "Straße gesperrt"]
    summary = client.summarize(make(lines), 2)
    assert summary.value == 4
    assert all(element.text == lines[at] for at, element in chosen(summary).items())
    assert client.summarize(make(lines), 3, keep_numbers=True).value == 6


NOON = dt.datetime(2024, 5, 1, 12, tzinfo=dt.UTC)
FULL = {
    "id": [7, None],
    "vector": [[1.0, 2.0], [3.0, 4.0]],
    "tokens": [{"a": 2.0}, {"b": 3.0}],
    "text": ["hello", None],
    "neighbors": [["x", "y"], None],
    "score": [0.5, None],
    "cost": [None, 2.0],
    "timestamp": [NOON, None],
    "payload": [b"\xff\x00", None],
    "group": [1.0, None],
    "ends": [["u", "v"], []],
}


@pytest.mark.parametrize(
    "data",
    [FULL, pd.DataFrame(FULL), [{key: FULL[key][row] for key in FULL} for row in range(2)]],
    ids=["columns", "frame", "dicts"],
)
def test_every_field_comes_back(client, data):
    summary = client.summarize(
        data,
        2,
        objective="coverage",
        quotas={"group": 1, "ends": 1},
        score="score",
        cost="cost",
        timestamp="timestamp",
    )
    full, bare = chosen(summary)[0], chosen(summary)[1]
    assert (full.id, full.tokens, full.text, full.neighbors) == ("7", {"a": 2}, "hello", ["x", "y"])
    assert (full.score, full.cost, full.timestamp, full.payload) == (0.5, None, NOON, b"\xff\x00")
    assert full.labels == {"group": "1", "ends": ["u", "v"]}
    assert (bare.id, bare.text, bare.neighbors, bare.score, bare.timestamp) == (None,) * 5
    assert (bare.vector.tolist(), bare.cost, bare.labels, bare.payload) == ([3, 4], 2, {}, None)
    assert sorted(summary.ids, key=str) == ["7", None]


@pytest.mark.parametrize(
    "times",
    [
        [NOON.timestamp()],
        ["2024-05-01T14:00:00+02:00"],
        np.array(["2024-05-01T12:00"], "datetime64[ns]"),
        pd.Series([NOON]).dt.tz_convert("Asia/Tokyo"),
    ],
)
def test_forms_of_time(client, times):
    for data in ({"text": ["a"], "at": times}, [{"text": "a", "at": next(iter(times))}]):
        assert client.summarize(data, 1, timestamp="at").elements[0].element.timestamp == NOON


def birds():
    random = np.random.default_rng(2)
    return pd.DataFrame(
        {
            "number": range(1, 91),
            "species": pd.Categorical(["a"] * 70 + ["b"] * 10 + ["c"] * 10),
            "grams": random.normal(4000, 500, 90),
            "metres": random.normal(0.04, 0.005, 90),
            "year": 2007,
        }
    )


def test_numeric_columns_are_scaled_and_row_numbers_left_out(client):
    frame = birds()
    summary = client.summarize(frame, 9, quotas={"species": 3})
    assert frame.iloc[summary.positions].species.value_counts().tolist() == [3, 3, 3]
    measures = frame[["grams", "metres"]]
    standard = ((measures - measures.mean()) / measures.std(ddof=0)).to_numpy()
    for position, element in chosen(summary).items():
        assert element.vector == pytest.approx([*standard[position], 0], abs=1e-5)
    in_other_units = client.summarize(frame.assign(grams=frame.grams / 1024), 9)
    assert in_other_units.positions.tolist() == client.summarize(frame, 9).positions.tolist()


def test_empty_cells_are_filled_and_counted(client):
    frame = pd.DataFrame({"x": [1.0, None, 5.0]})
    with pytest.warns(UserWarning, match="'x': 1"):
        summary = client.summarize(frame, 3, objective="features", scale="none")
    assert chosen(summary)[1].vector.tolist() == [3]


def test_scales_are_fixed_by_the_first_table_and_shared(client):
    frame = birds()
    with client.session(k=3) as session:
        session.push(frame[:50])
        session.push(frame[50:])
        scales, summary = session.scales, session.summary()
    assert scales == subsieve.Scales.estimate(frame[:50][["grams", "metres", "year"]])
    assert client.summarize(frame, 3, scale=scales).value == summary.value


def test_scales_are_shared_with_the_command_line(client, cli, tmp_path):
    frame = birds().rename(columns={"grams": 'mass, "g"'})
    frame.to_csv(tmp_path / "birds.csv", index=False)
    answer = cli.json("summarize", "birds.csv", "-k", 3, "--save-scales", "theirs")
    theirs = subsieve.Scales.load(tmp_path / "theirs")
    ours = subsieve.Scales.estimate(frame[list(theirs.columns)])
    assert ours.divisors == pytest.approx(theirs.divisors)
    assert client.summarize(frame, 3, scale=theirs).value == pytest.approx(answer["value"])
    ours.save(tmp_path / "ours")
    assert subsieve.Scales.load(tmp_path / "ours") == ours
    again = cli.json("summarize", "birds.csv", "-k", 3, "--load-scales", "ours")
    assert again["value"] == pytest.approx(answer["value"])
    with pytest.raises(ValueError, match="not a file of column scales"):
        subsieve.Scales.load(tmp_path / "birds.csv")


def test_given_rows_are_scaled_like_the_data(client):
    frame, options = birds(), {"objective": "log-det", "gamma": 1}
    owned = client.summarize(frame, 5, **options).positions
    more = client.summarize(
        frame, 5, given=frame.iloc[owned][["grams", "metres", "year"]], **options
    )
    assert not set(owned) & set(more.positions)
    with pytest.raises(ValueError, match="cannot be estimated from given"):
        client.session(k=5, given=frame[:3])


def test_a_column_named_like_a_field_must_fit_it(client):
    table = pa.table({"text": ["a b"], "tokens": [2], "payload": [{"nested": 1}]})
    assert client.summarize(table, 1).value == 2


def test_text_of_several_columns(client):
    table = {"title": ["red", None], "body": ["fox", "dog"]}
    assert client.summarize(table, 2, text=["title", "body"]).value == 3


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("app.log", {}, "open file"),
        (np.arange(5.0), {}, "reshape"),
        ([1, 2], {}, "item 0 of the data: a int is no element"),
        (["fine", {"tokens": "a b"}], {}, "element 1: .* tokens and neighbors are lists"),
        ([{"body": "x"}], {}, "none of its keys is a field"),
        ([{"text": "x"}, {"txet": "x"}], {}, "item 1 of the data: none of its keys is a field"),
        ({"text": ["x"], "key": [b"\xff"]}, {"id": "key"}, "column 'key'.* not UTF-8"),
        ({"text": "one record"}, {}, "put a single record in a list"),
        ({"vector": [1.0, 2.0]}, {}, "put a single record in a list"),
        ({"a": [1], "b": [1, 2]}, {}, "'a' has 1, 'b' has 2"),
        ({"Title": ["x"]}, {"text": "title"}, "no column 'title'; did you mean 'Title'"),
        ({"a": ["x"], "b": ["y"]}, {}, "any of 'a', 'b' could be the text"),
        ({"a": ["12 kg"]}, {"vector": ["a"]}, "column 'a' does not hold numbers"),
        ({"a": ["x"]}, {"quotas": {"topic": 1}}, "no column 'topic'"),
        ({"a": [True]}, {}, "none of the columns"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), {}, "2 columns are named 'a'"),
        (["x"], {"quota": {"a": 1}}, "no option 'quota'; did you mean 'quotas'"),
        (["x"], {"algorithm": "seive"}, "did you mean 'sieve'"),
        (["x"], {"window": -1}, "window cannot be -1"),
        (POINTS[:5], {"reference": []}, "reference has no elements"),
    ],
)
def test_mistakes_name_their_cause(client, data, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        client.summarize(data, 2, **options)


@pytest.mark.parametrize("bad", [[1.0], None, [1.0, None], [1.0, 1e300]])
def test_a_bad_vector_in_a_column_is_named_or_skipped(client, bad):
    table = pa.table({"vector": [[0.0, 1.0], [1.0, 0.0], bad, [2.0, 2.0]]})
    with pytest.raises(subsieve.InvalidElementError) as caught:
        client.summarize(table, 3)
    assert caught.value.index == 2
    summary = client.summarize(table, 3, skip_invalid=True)
    assert (summary.seen, summary.invalid, set(summary.positions)) == (4, 1, {0, 1, 3})


@pytest.mark.parametrize("nothing", [[], POINTS[:0], pd.DataFrame(), pa.table({"text": []})])
def test_no_data_gives_an_empty_summary(client, nothing):
    summary = client.summarize(nothing, 3)
    assert (summary.seen, summary.elements, summary.positions.size) == (0, [], 0)
    assert summary.short_reason


def test_rows_are_sent_while_their_iterable_blocks(client):
    release = threading.Event()

    def tail():
        yield from ("one", "two")
        release.wait()

    with client.session("tail", k=2) as session:
        pusher = threading.Thread(target=session.push, args=(tail(),))
        pusher.start()
        try:
            wait_until(lambda: client.get("tail").seen == 2, "the lines")
        finally:
            release.set()
            pusher.join()
