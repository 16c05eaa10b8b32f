"""Feeds a named session from Structured Streaming."""

# mypy: disable-error-code="import-untyped"

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql
from pyspark.sql.pandas.types import to_arrow_schema
from typing_extensions import Unpack

from subsieve import _proto as pb
from subsieve._client import Client
from subsieve._connection import Connection
from subsieve._errors import Error
from subsieve._interpreter import Interpreter
from subsieve._options import Options, split, to_config
from subsieve._records import Records
from subsieve._table_reader import choose_layout
from subsieve.spark._plan import ROW, Plan, column, digest, quoted, with_plain_vectors


class Sink:
    """For `writeStream.foreachBatch`: feeds each row to a named session exactly once.

    A chosen element's payload is its row as JSON, without a vector column. `producer` stands for
    the query's checkpoint; by default it is made from the query's id. A micro-batch waits for a
    server that is away for as long as the Connection's `retry_seconds`.
    """

    def __init__(
        self,
        server: str | Connection,
        session: str,
        k: int,
        *,
        producer: str | None = None,
        skip_invalid: bool = False,
        **options: Unpack[Options],
    ) -> None:
        if not server or not session:
            raise ValueError("a Sink needs the address of a server and the name of a session")
        if isinstance(k, str):
            raise ValueError(f"k cannot be {k!r}, since a stream has no length; pass a number")
        # Each micro-batch has a new client, which must not take a restart for a wrong address.
        connection = Connection(server) if isinstance(server, str) else server
        self._server = dataclasses.replace(connection, wait_for_server=True)
        self._session, self._k = session, k
        self._producer, self._skip_invalid = producer, skip_invalid
        self._settings, self._fields = split(options)
        to_config(k, self._settings)  # Reports a bad setting before the query starts.
        self._plan: Plan | None = None

    def __call__(self, batch: DataFrame, batch_id: int) -> None:
        fields = dict(self._fields)
        source = with_plain_vectors(batch, fields)
        self._plan = self._plan or self._make_plan(source, fields)
        plan, server, producer = self._plan, self._server, self._producer or _query_name(batch)
        vector = plan.layout.columns.get("vector", [])
        row = sql.struct(*(quoted(name) for name in batch.columns if name not in vector))
        source = source.withColumn(ROW, sql.to_json(row))

        # A replayed micro-batch has the same rows, but in any order and in any partitions. Sorted,
        # each row has the same offset as before, by which the server knows it.
        times = [column(source, name) for name in plan.layout.columns.get("timestamp", [])]
        order = [*times, digest(source, [ROW, *vector]), sql.col(ROW)]
        ordered = source.repartition(1).sortWithinPartitions(*order)

        def push(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            parts = plan.parts()
            parts[0].producer, parts[0].epoch = producer, batch_id
            with Client(server) as client:
                try:
                    with client._open(parts, {}, plan.layout) as session:
                        session.push(batches)
                except Error as error:
                    if error.code != "ALREADY_EXISTS":
                        raise
                    remedy = "if the query has a new checkpoint, give the Sink a new producer"
                    raise Error(f"{error}; {remedy}", error.code) from None
            yield from ()

        ordered.mapInArrow(push, "nothing long").collect()

    def _make_plan(self, source: DataFrame, fields: Mapping[str, Any]) -> Plan:
        first = pb.Open(session=self._session, skip_invalid=self._skip_invalid)
        first.config.CopyFrom(to_config(self._k, self._settings))
        # From the schema alone, so that a restarted query reads the columns as it did before.
        empty = Records.of_arrow(to_arrow_schema(source.schema).empty_table())
        with Client(self._server) as client:
            interpreter = Interpreter(client._channel, fields, first.config)
            layout = choose_layout(interpreter, empty, "a stream")
            plan = Plan.make(client, first, self._settings, fields, layout)
        return plan if "payload" in fields else plan.with_row()


def _query_name(batch: DataFrame) -> str:
    with suppress(AttributeError, NotImplementedError):  # Spark Connect has no context.
        if query := batch.sparkSession.sparkContext.getLocalProperty("sql.streaming.queryId"):
            return f"spark-{query}"
    raise ValueError("the streaming query's id is not known here; give the Sink a producer name")
