"""A record means what docs/input.md says, whichever library holds it."""

import csv
import io
import json
import warnings

import datasets
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from harness import ROOT
from scipy import sparse
from subsieve import _proto as pb
from subsieve._element import decode
from subsieve._encoder import Encoder
from subsieve._options import to_config

LINES = (ROOT / "tests" / "cases" / "meanings.jsonl").read_text().splitlines()
CASES = [json.loads(line) for line in LINES]
SENTENCES = ["How do I boil an egg?", "Write a haiku about snow", "Explain binary search to me"]


def as_csv(records):
    return io.StringIO(pd.DataFrame(records).to_csv(index=False))


FORMS = {
    "dicts": list,
    "one dict at a time": iter,
    "columns": lambda records: pd.DataFrame(records).to_dict("list"),
    "pandas": pd.DataFrame,
    "nullable pandas": lambda records: pd.DataFrame(records).convert_dtypes(),
    "arrow": pa.Table.from_pylist,
    "arrow rows": lambda records: pa.Table.from_pylist(records).to_batches(1),
    "arrow to pandas": lambda records: pa.Table.from_pylist(records).to_pandas(),
    "polars": lambda records: pl.from_arrow(pa.Table.from_pylist(records)),
    "hugging face": lambda records: datasets.Dataset(pa.Table.from_pylist(records)),
    "csv by pandas": lambda records: pd.read_csv(as_csv(records)),
    "csv module": lambda records: csv.DictReader(as_csv(records)),
}


def forms_of(case):
    if not isinstance(case["records"][0], dict):
        return ["dicts", "one dict at a time"]
    return [form for form in FORMS if not (case.get("nested") and "csv" in form)]


@pytest.fixture(scope="module")
def read(client):
    """Gives every element that the server makes of some data, where a summary has only some."""

    def read(data, labels=(), objective="representatives", **fields):
        config = to_config(1, {"objective": objective, "quotas": dict.fromkeys(labels, 1)})
        rows = Encoder(client._channel, fields, config).rows(data, "")
        return [decode(pb.Element.FromString(row)) for row in rows]

    return read


def check(read, case, data):
    if "refused" in case:
        with pytest.raises(ValueError, match=case["refused"]):
            read(data, **case.get("options", {}))
        return
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        elements = read(data, **case.get("options", {}))
    said = [str(warning.message) for warning in caught if "empty cells" not in str(warning.message)]
    assert [case["warns"] in message for message in said] == [True] if "warns" in case else not said
    assert [element.id for element in elements] == [None] * len(case["records"])
    vectors = [element.vector for element in elements]
    if "texts" in case:
        assert [element.text for element in elements] == case["texts"]
        assert all(vector is None for vector in vectors)
    elif "tokens" in case:
        assert [list(element.tokens) for element in elements] == case["tokens"]
    elif "vectors" in case:
        np.testing.assert_allclose(vectors, case["vectors"], rtol=1e-6)
    else:
        numbers = pd.json_normalize(case["records"])[case["measurements"]].apply(
            pd.to_numeric, errors="coerce"
        )
        standard = ((numbers - numbers.mean()) / numbers.std(ddof=0)).fillna(0)
        np.testing.assert_allclose(vectors, standard, atol=1e-5)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_shared_case(read, case, subtests):
    for form in forms_of(case):
        try:
            data = FORMS[form](case["records"])
        except pa.ArrowException:
            assert "dict" not in form  # Only Arrow insists that a field has one type.
            continue
        with subtests.test(form):
            check(read, case, data)


def test_a_field_that_is_not_used_never_stops_a_run(read):
    odd = {
        "objects": [object(), 2**80, {1, "a"}],
        "mixed": [{"a": 1}, [1, "b"], float("nan")],
        "when": [pd.NaT, pd.Timestamp(0), None],
        "score": ["high", "low", None],
        "timestamp": ["soon", None, 5],
        "labels": [1, 0, 1],
        "payload": [{"a": 1}, None, 3],
    }
    frame = pd.DataFrame({"text": SENTENCES, **odd})
    for data in (frame, frame.to_dict("records")):
        for objective in ("representatives", "coverage"):
            assert [element.text for element in read(data, objective=objective)] == SENTENCES


@pytest.mark.parametrize(
    "data",
    [
        pd.DataFrame({"text": SENTENCES, "team": ["x", None, "y"]}, dtype="category"),
        pd.DataFrame({"text": SENTENCES, "team": ["x", pd.NA, "y"]}, dtype=object),
        pl.DataFrame({"text": SENTENCES, "team": ["x", None, "y"]}).cast(pl.Categorical),
        pl.DataFrame(
            {"text": SENTENCES, "team": pl.Series(["x", None, "y"], dtype=pl.Enum(list("yx")))}
        ),
        pl.DataFrame(
            {
                "text": SENTENCES,
                "team": pl.Series([["x"], [], ["y"]], dtype=pl.List(pl.Categorical)),
            }
        ),
        [
            {"text": t, "labels": {"team": team}}
            for t, team in zip(SENTENCES, ["x", None, "y"], strict=True)
        ],
    ],
    ids=["category", "NA", "polars", "enum", "lists of categories", "an Element's keys"],
)
@pytest.mark.parametrize("objective", ["representatives", "coverage"])
def test_categories_and_their_missing_values(read, data, objective):
    elements = read(data, labels=["team"], objective=objective)
    assert [element.text for element in elements] == SENTENCES
    assert [element.labels for element in elements] == [{"team": "x"}, {}, {"team": "y"}]


def test_hugging_face_data_sets_keep_their_order_and_transforms(read):
    data = datasets.Dataset.from_dict({"sentence": SENTENCES, "label": ["a", "b", "a"]})
    data = data.cast_column("label", datasets.ClassLabel(names=["a", "b"]))
    for form, texts in [
        (data.select([2, 0]), [SENTENCES[2], SENTENCES[0]]),
        (data.to_iterable_dataset(), SENTENCES),
        (data["sentence"], SENTENCES),
        (
            data.with_transform(lambda rows: {"text": [s[:5] for s in rows["sentence"]]}),
            ["How d", "Write", "Expla"],
        ),
    ]:
        assert [element.text for element in read(form)] == texts


@pytest.mark.parametrize("path", ["turns.-1.say", "turns[1].say", "turns.1.say"])
@pytest.mark.parametrize("objective", ["representatives", "coverage"])
def test_ways_to_write_a_path(read, path, objective):
    records = [{"turns": [{"say": "hello"}, {"say": sentence}]} for sentence in SENTENCES]
    for data in (records, pa.Table.from_pylist(records)):
        assert [element.text for element in read(data, objective=objective, text=path)] == SENTENCES
        with pytest.raises(ValueError, match="turns"):
            read(data, objective=objective, text="turns.sya")


def test_scales_do_not_depend_on_batches(client):
    frame = pd.DataFrame(
        np.random.default_rng(0).normal(size=(10_500, 2)).cumsum(0), columns=["a", "b"]
    )
    first = frame[:10_000]
    expected = ((frame - first.mean()) / first.std(ddof=0)).to_numpy()
    for data in (frame, pa.table(frame).to_batches(700), iter(frame.to_dict("records"))):
        summary = client.pick(data, 3)
        vectors = [chosen.element.vector for chosen in summary.elements]
        np.testing.assert_allclose(vectors, expected[summary.positions], rtol=1e-5)


def test_a_negative_weight_is_another_token(read):
    elements = read(sparse.csr_array([[0, -2.0, 3], [0, 0, 0], [1, 0, 0]]))
    assert [element.tokens for element in elements] == [{"-1": 2, "2": 3}, [], {"0": 1}]


def test_a_slip_among_numbers_is_named(read):
    masses = [str(mass) for mass in range(50, 0, -1)]
    with pytest.warns(UserWarning, match="'mass': 1"):
        assert read({"mass": ["?", *masses]})[0].vector.tolist() == [0]
    with pytest.raises(ValueError, match="element 50 .*column 'mass': '12 kg' is not a number"):
        read({"mass": [*masses, "12 kg"]})


def test_dates_without_dashes_are_no_seconds(read):
    (element,) = read({"text": ["a"], "day": [20240131]}, timestamp="day")
    assert element.timestamp.isoformat() == "2024-01-31T00:00:00+00:00"
