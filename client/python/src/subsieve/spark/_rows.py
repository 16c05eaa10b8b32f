"""Carries whole rows through a session, as payloads, and makes a DataFrame of the chosen ones.

Rows stay in the Arrow form in which Spark hands them to a task, and go back in it. The driver's own
conversions know fewer types, and differ between versions.
"""

# mypy: disable-error-code="import-untyped"

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import (
    ArrayType,
    DoubleType,
    FloatType,
    IntegerType,
    LongType,
    StructField,
    StructType,
)

from subsieve._layout import Layout
from subsieve._results import Summary
from subsieve.spark._plan import ROW

ADDED = [
    StructField("subsieve_rank", IntegerType()),
    StructField("subsieve_gain", DoubleType()),
    StructField("subsieve_share", DoubleType()),
    StructField("subsieve_count", LongType()),  # Only if the objective counts.
]
# The columns of `packed`.
PACKED = "rank int, gain double, share double, count long, row binary, vector array<float>"


def fetch(df: DataFrame) -> pa.Table:
    """The rows, on the driver, as a task would see them."""

    def serialize(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            stream = pa.BufferOutputStream()
            with pa.ipc.new_stream(stream, batch.schema) as writer:
                writer.write_batch(batch)
            yield pa.record_batch({"stream": [stream.getvalue().to_pybytes()]})

    streams = df.mapInArrow(serialize, "stream binary").collect()
    tables = [pa.ipc.open_stream(row.stream).read_all() for row in streams]
    return pa.concat_tables(tables) if tables else to_arrow_schema(df.schema).empty_table()


def packed(summary: Summary, carrier: "Carrier", scale: float = 1) -> pa.Table:
    """A row for each chosen element, for `Carrier.unpack`. The gains are multiplied by `scale`."""
    elements = [chosen.element for chosen in summary.elements]
    vectors = [element.vector if carrier.vector else None for element in elements]
    return pa.table(
        {
            "rank": pa.array(range(len(elements)), pa.int32()),
            "gain": summary.gains * scale,
            "share": pa.array(summary.shares, from_pandas=True),
            "count": pa.array([chosen.count for chosen in summary.elements], pa.int64()),
            "row": pa.array([element.payload for element in elements], pa.binary()),
            "vector": pa.array(vectors, pa.list_(pa.float32())),
        }
    )


@dataclass(frozen=True)
class Carrier:
    schema: StructType  # Of the user's DataFrame.
    carried: pa.Schema  # The columns that a payload holds.
    vector: str  # The column that it leaves out, if any.

    @classmethod
    def make(cls, df: DataFrame, pilot: pa.Table, layout: Layout) -> "Carrier":
        # Single-precision vectors come back exactly in the summary, so they need not travel twice.
        vector, *others = layout.columns.get("vector", [""])
        kind = df.schema[vector].dataType if vector in df.columns else None
        if others or not (isinstance(kind, ArrayType) and kind.elementType == FloatType()):
            vector = ""
        carried = pilot.select([name for name in df.columns if name != vector]).schema
        return cls(df.schema, carried, vector)

    def with_payloads(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        kept = batch.select(self.carried.names)
        rows = [kept.slice(row, 1).serialize().to_pybytes() for row in range(batch.num_rows)]
        return batch.append_column(ROW, pa.array(rows, pa.large_binary()))

    def unpack(self, chosen: DataFrame, *, counts: bool) -> DataFrame:
        """From the columns of PACKED to the user's, and those of ADDED."""
        added = ADDED if counts else ADDED[:-1]
        schema = StructType([*self.schema.fields, *added])

        def unpack_rows(batch: pa.RecordBatch) -> pa.RecordBatch:
            payloads = (cell.as_buffer() for cell in batch["row"])
            rows = [pa.ipc.read_record_batch(payload, self.carried) for payload in payloads]
            table = pa.Table.from_batches(rows, self.carried)
            columns = {name: table[name].combine_chunks() for name in self.carried.names}
            columns[self.vector] = batch["vector"]
            columns |= {field.name: batch[field.name.removeprefix("subsieve_")] for field in added}
            return pa.record_batch({name: columns[name] for name in schema.names})

        def unpack_batches(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            return map(unpack_rows, batches)

        return chosen.mapInArrow(unpack_batches, schema)
