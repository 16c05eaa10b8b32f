"""Real PySpark, with executors in processes of their own, against real servers."""

import datetime as dt
import decimal
import json
import os
import re
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pyspark
import pytest
import subsieve
import subsieve.spark
from harness import ROOT, wait_until, write_jsonl
from pyspark.errors import PythonException, StreamingQueryException
from pyspark.ml.functions import array_to_vector
from pyspark.sql import SparkSession
from pyspark.sql import functions as sql
from subsieve.spark._regions import apportion

RANDOM = np.random.default_rng(0)
CLUSTERS = np.sort(RANDOM.integers(0, 20, 6000))  # So each partition holds only a few of them.
POINTS = (RANDOM.random((20, 16))[CLUSTERS] + RANDOM.normal(0, 0.1, (6000, 16))).astype(np.float32)

pytestmark = pytest.mark.filterwarnings("ignore:PySpark does not yet fully support pandas")


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spark")
    # Workers keep their files in SPARK_HOME, which must not be the installed package.
    for part in ("bin", "jars", "python"):
        (folder / part).symlink_to(os.path.join(pyspark.__path__[0], part))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_HOME", str(folder))
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("SPARK_LOCAL_HOSTNAME", "localhost")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        quick_start = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
        session = (
            SparkSession.builder.master("local-cluster[2,1,1024]")
            .config("spark.ui.enabled", "false")
            .config("spark.ui.showConsoleProgress", "false")
            .config("spark.driver.extraJavaOptions", quick_start)
            .config("spark.executor.extraJavaOptions", quick_start)
            .config("spark.sql.shuffle.partitions", "2")
            .config("spark.sql.warehouse.dir", str(folder / "warehouse"))
            .config("spark.sql.execution.arrow.maxRecordsPerBatch", "200")
            .getOrCreate()
        )
        yield session
        session.stop()


@pytest.fixture(scope="module")
def points(spark):
    vectors = pa.array(list(POINTS), pa.list_(pa.float32()))
    table = pa.table({"row": range(len(POINTS)), "embedding": vectors, "cluster": CLUSTERS})
    # A shuffle keeps no order within a partition, and tests find a row by its place.
    parts = spark.createDataFrame(table).repartitionByRange(6, "row")
    return parts.sortWithinPartitions("row").localCheckpoint()


def pushed(server):
    return server.metric("subsieve_elements_total")


def test_a_task_that_fails_half_way_counts_nothing_twice(points, start_server, client, tmp_path):
    def fail_once(batches):
        task = pyspark.TaskContext.get()
        for index, batch in enumerate(batches):
            if (task.partitionId(), task.attemptNumber(), index) == (3, 0, 4):
                (tmp_path / "failed").touch()
                raise RuntimeError("this executor has a bad day")
            yield batch

    servers = [start_server(), start_server()]
    rows, summary = subsieve.spark.summarize_with_figures(
        points.mapInArrow(fail_once, points.schema),
        30,
        servers=[server.address for server in servers],
        fan_in=2,
        objective="log-det",
    )
    assert (tmp_path / "failed").exists()
    assert summary.seen == len(POINTS)
    assert all(pushed(server) > 1000 for server in servers)
    alone = client.summarize(POINTS, 30, objective="log-det", gamma=summary.gamma)
    assert summary.value > 0.98 * alone.value

    chosen = rows.orderBy("subsieve_rank").collect()
    kept = POINTS[[row.row for row in chosen]].astype(float)
    assert np.array_equal([row.embedding for row in chosen], kept)
    kernel = np.exp(-summary.gamma * ((kept[:, None] - kept) ** 2).sum(2))
    worth = np.linalg.slogdet(np.eye(30) + kernel)[1]
    assert sum(row.subsieve_gain for row in chosen) == pytest.approx(worth, rel=1e-4)
    assert len({element.source for element in summary.elements}) > 3


def test_servers_on_the_executors_with_columns_scaled_once(points):
    table = points.select(
        "cluster",
        (sql.col("embedding")[0] * 1000).alias("grams"),
        (sql.col("embedding")[1] + sql.col("cluster")).alias("metres"),
        sql.struct(
            sql.lit(decimal.Decimal("1.50")).alias("price"),
            sql.lit(dt.datetime(2024, 5, 1, 12, 0, 0, 123456)).alias("at"),
            sql.create_map(sql.lit(1), sql.col("row")).alias("rows"),
        ).alias("extra"),
    )
    rows, summary = subsieve.spark.summarize_with_figures(table, 20, quotas={"cluster": 1})
    chosen, everything = rows.orderBy("subsieve_rank").collect(), table.collect()
    assert summary.seen == len(POINTS)
    assert sorted(row.cluster for row in chosen) == list(range(20))
    assert sum(row.subsieve_share for row in chosen) == pytest.approx(1)
    measures = np.array([[row.grams, row.metres] for row in everything])
    standard = (measures - measures.mean(0)) / measures.std(0)
    for row, element in zip(chosen, summary.elements, strict=True):
        assert row[:4] == tuple(everything[row.extra.rows[1]])
        assert element.element.vector == pytest.approx(standard[row.extra.rows[1]], abs=1e-4)


def test_mllib_vectors_and_empty_frames(spark, points):
    few = points.where("row < 50").coalesce(1)
    few = few.select("row", array_to_vector("embedding").alias("features"))
    for row in subsieve.spark.summarize(few, 3).collect():
        assert np.array_equal(row.features.toArray(), POINTS[row.row])
    lines = spark.sql("select 'disk full' as line").where("line = 'absent'")
    assert subsieve.spark.summarize(lines, 2).collect() == []
    with pytest.raises(ValueError, match="did you mean 'line'"):
        subsieve.spark.summarize(lines, 2, text="lines")


def test_structs_with_timestamps_and_those_that_a_left_join_made_null(spark):
    # The fields of these structs cannot be null, though the structs can.
    notes = spark.range(0, 6, 2, 1).select(
        "id",
        sql.struct("id", sql.lit(dt.datetime(2024, 5, 1, 12, 0, 0, 123456)).alias("at")).alias(
            "note"
        ),
    )
    frame = spark.range(0, 6, 1, 2).join(sql.broadcast(notes), "id", "left")
    frame = frame.withColumn("tokens", sql.array(sql.col("id").cast("string")))
    chosen = subsieve.spark.summarize(frame, 6).select(frame.columns)
    assert sorted(chosen.collect()) == sorted(frame.collect())
    assert chosen.schema == frame.schema


def test_large_var_types_in_a_merge_tree(spark):
    frame = spark.range(0, 9, 1, 3).select(sql.char(97 + sql.col("id")).alias("letter"))
    frame = frame.withColumn("tokens", sql.array("letter"))
    spark.conf.set("spark.sql.execution.arrow.useLargeVarTypes", "true")
    try:
        chosen = subsieve.spark.summarize(frame, 9, fan_in=2).collect()
    finally:
        spark.conf.unset("spark.sql.execution.arrow.useLargeVarTypes")
    assert sorted(row.letter for row in chosen) == list("abcdefghi")


def distance(rows):
    """The mean squared distance from a point to the nearest of these."""
    picks = POINTS[rows]
    squares = (POINTS**2).sum(1)[:, None] - 2 * POINTS @ picks.T + (picks**2).sum(1)
    return squares.min(1).mean()


def test_a_percentage_of_representatives_with_their_counts(points, client):
    chosen = subsieve.spark.pick(points, "0.5%").collect()
    assert len(chosen) == 30
    assert {row.cluster for row in chosen} == set(range(20))
    assert sum(row.subsieve_count for row in chosen) == len(POINTS)
    alone = client.summarize(POINTS, 30, objective="representatives")
    assert distance([row.row for row in chosen]) < 1.05 * distance(alone.positions)


def test_at_large_k_no_session_has_all_the_candidates(points, start_server, client):
    small = start_server("--max-k", 60)
    rows, summary = subsieve.spark.summarize_with_figures(
        points, "10%", objective="representatives", k_per_task=60, servers=[small.address]
    )
    chosen = rows.orderBy("subsieve_rank").collect()
    picks = [row.row for row in chosen]
    assert [row.subsieve_rank for row in chosen] == list(range(600))
    assert len(set(picks)) == 600
    assert np.array_equal([row.embedding for row in chosen], POINTS[picks])
    assert (summary.k, summary.seen, summary.guarantee) == (600, len(POINTS), None)
    assert sum(row.subsieve_count for row in chosen) + summary.uncovered == len(POINTS)
    gains = [row.subsieve_gain for row in chosen]
    assert gains == sorted(gains, reverse=True)
    assert sum(gains) == pytest.approx(summary.value, rel=1e-4)

    best = distance(client.summarize(POINTS, 600, objective="representatives").positions)
    random = distance(np.random.default_rng(0).choice(len(POINTS), 600, replace=False))
    assert random - distance(picks) > 0.8 * (random - best), "most of the lead over chance is kept"


def test_regions_make_up_for_copies_and_invalid_rows(spark):
    vectors = [*POINTS[::30], *[POINTS[0]] * 500, *(np.full(16, np.nan) for _ in range(5))]
    vectors += [np.array([np.inf, *point[1:]]) for point in POINTS[:60]]
    frame = spark.createDataFrame(pa.table({"vector": [list(map(float, v)) for v in vectors]}))
    rows, summary = subsieve.spark.summarize_with_figures(
        frame, 120, objective="representatives", k_per_task=100, skip_invalid=True
    )
    assert len({tuple(row.vector) for row in rows.collect()}) == 120
    assert (summary.seen, summary.invalid, summary.short_reason) == (765, 65, "")


def test_what_cannot_go_by_regions_says_so(spark):
    frame = spark.sql("select 'disk full' as line, 'a' as host")
    with pytest.raises(ValueError, match="k cannot be '120%'"):
        subsieve.spark.pick(frame, "120%")
    with pytest.raises(ValueError, match="a stream has no length"):
        subsieve.spark.Sink("localhost:1", "lines", "10%")
    with pytest.warns(UserWarning, match="with quotas, one merge must hold"):
        chosen = subsieve.spark.pick(frame, 11, k_per_task=10, text="line", quotas={"host": 0})
    assert chosen.collect() == []


def test_picks_are_apportioned_by_size():
    random = np.random.default_rng(0)
    for _ in range(300):
        sizes = dict(zip("abcdefgh", (random.pareto(0.7, 8) * 3).astype(int).tolist(), strict=True))
        whole = sum(sizes.values())
        k = int(random.integers(len(sizes), whole + len(sizes) + 1))
        shares = apportion(k, sizes)
        assert sum(shares.values()) == min(k, whole)
        for region, size in sizes.items():
            assert min(size, 1) <= shares[region] <= size
            assert abs(shares[region] - min(k, whole) * size / whole) <= len(sizes)


def test_a_sink_waits_for_a_server_that_restarts(spark, durable_server, tmp_path):
    def announce(batches):
        (tmp_path / "running").touch()
        yield from batches

    batch = spark.sql("select 'disk full' as text")
    sink = subsieve.spark.Sink(durable_server.address, "lines", 5, producer="query")
    impatient = subsieve.Connection(durable_server.address, retry_seconds=0.1)
    hasty = subsieve.spark.Sink(impatient, "other lines", 5, producer="query")
    sink(batch, 0)
    hasty(batch, 0)
    durable_server.stop()
    with pytest.raises(PythonException, match="UNAVAILABLE|cannot reach"):
        hasty(batch, 1)
    with pytest.raises(subsieve.Error, match="cannot reach"):  # The driver asks for the layout.
        subsieve.spark.Sink(impatient, "lines", 5, producer="query")(batch, 1)
    with ThreadPoolExecutor(1) as pool:
        pushing = pool.submit(sink, batch.mapInArrow(announce, batch.schema), 1)
        wait_until((tmp_path / "running").exists, "the micro-batch to start")
        time.sleep(6)  # Spark's own attempts at the task would be over by now.
        durable_server.start()
        pushing.result()
    with subsieve.Client(durable_server.address) as reader:
        assert reader.get("lines").seen == 2


def test_a_sink_of_log_rows(spark, server):
    batch = spark.sql(
        "select 'disk ' || id || ' is full' as message, 'error' as level from range(9)"
    )
    subsieve.spark.Sink(server.address, "log", 5, producer="query", objective="patterns")(batch, 0)
    with subsieve.Client(server.address) as reader:
        (chosen,) = reader.get("log").elements
    assert (chosen.count, chosen.event.level) == (9, "error")
    assert chosen.event.pattern == "disk <*> is full"


def test_a_restarted_streaming_query_counts_nothing_twice(spark, durable_server, tmp_path):
    (tmp_path / "input").mkdir()

    def arrive(first):
        words = (
            "".join(chr(97 + int(digit)) for digit in str(n)) for n in range(first, first + 500)
        )
        records = [{"message": f"word{word}", "host": "a"} for word in words]
        write_jsonl(tmp_path / "input" / f"{first}.json", records)

    def run(handle):
        stream = spark.readStream.schema("message string, host string").json(
            str(tmp_path / "input")
        )
        writer = stream.writeStream.option("checkpointLocation", str(tmp_path / "checkpoint"))
        writer.foreachBatch(handle).trigger(availableNow=True).start().awaitTermination()

    def sink():
        return subsieve.spark.Sink(durable_server.address, "messages", 2000, text="message")

    def crash_before_the_commit(batch, batch_id):
        sink()(batch, batch_id)
        raise RuntimeError("the driver dies")

    def in_another_order(batch, batch_id):
        sink()(batch.repartition(3).sortWithinPartitions(sql.desc("message")), batch_id)

    arrive(0)
    run(sink())
    arrive(500)
    with pytest.raises(StreamingQueryException, match="the driver dies"):
        run(crash_before_the_commit)
    durable_server.restart(signal.SIGKILL)
    with subsieve.Client(durable_server.address) as client:
        assert client.get("messages").seen == 1000
        arrive(1000)
        run(in_another_order)
        summary = client.get("messages")
    assert (summary.seen, summary.value) == (1500, 1500)
    best = summary.elements[0].element
    assert json.loads(best.payload) == {"message": best.text, "host": "a"}


def test_a_micro_batch_cut_short_is_completed_in_any_order(spark, server):
    words = ["w" + "x" * n for n in range(40)]
    batch = spark.createDataFrame(pa.table({"text": words}))
    subsieve.spark.Sink(server.address, "whole", 40, producer="query")(batch, 7)
    with subsieve.Client(server.address) as reader:
        sent = sorted(reader.get("whole").elements, key=lambda element: element.position)
        with reader.session("cut", k=40, producer="query", epoch=7) as session:
            session.push([element.element.text for element in sent[:15]])
        sink = subsieve.spark.Sink(server.address, "cut", 40, producer="query")
        sink(spark.createDataFrame(pa.table({"text": words[::-1]})), 7)
        with pytest.raises(PythonException, match="give the Sink a new producer"):
            sink(batch, 0)
        summary = reader.get("cut")
    assert (summary.seen, summary.value) == (40, 40)


def test_the_manuals_functions(spark, server, tmp_path):
    names = {}
    page = (ROOT / "docs" / "scaling.md").read_text().partition("\n## Spark\n")[2]
    for example in re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        exec(example, names)
    tickets = [("card lost", "cards"), ("card lost abroad", "cards"), ("late refund", "payments")]
    (tmp_path / "input").mkdir()
    (tmp_path / "input" / "a.csv").write_text("\n".join(map(",".join, tickets)))
    source = {"path": str(tmp_path / "input"), "schema": "subject string, team string"}
    chosen = names["one_ticket_of_each_team"](spark.read.csv(**source))
    assert [row[:2] for row in chosen.collect()] == tickets[1:]
    assert [row.subsieve_count for row in names["a_tenth_of"](chosen.limit(1)).collect()] == [1]

    query = names["follow"](spark.readStream.csv(**source), server.address, str(tmp_path / "state"))
    query.processAllAvailable()
    query.stop()
    with subsieve.Client(server.address) as client:
        assert client.get("errors").seen == 3
