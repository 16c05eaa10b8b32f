"""What the driver settles once, so that every task does the same."""

# mypy: disable-error-code="import-untyped"

import dataclasses
import functools
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pyspark import TaskContext
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql

from subsieve import _proto as pb
from subsieve._client import Client
from subsieve._connection import Server
from subsieve._encoder import Encoder
from subsieve._layout import Layout
from subsieve._opening import config_parts
from subsieve._scales import Moments, Scales, scales_from
from subsieve._session import Session

ROW, _VECTOR = "_subsieve_row", "_subsieve_vector"  # Helper columns.


def quoted(name: str) -> Column:
    return sql.col("`" + name.replace("`", "``") + "`")


def column(df: DataFrame, name: str) -> Column:
    """A column of a layout, whose name may be a path into a struct."""
    first, *rest = [name] if name in df.columns else name.split(".")
    return functools.reduce(Column.getField, rest, quoted(first))


def digest(df: DataFrame, names: Iterable[str]) -> Column:
    """The same for rows that agree in these columns."""
    columns = [column(df, name) for name in names]
    # Spark hashes no map.
    maps = ["map<" in kind for _, kind in df.select(*columns).dtypes]
    pairs = zip(columns, maps, strict=True)
    return sql.xxhash64(*(sql.to_json(each) if is_map else each for each, is_map in pairs))


def this_task() -> TaskContext:
    task = TaskContext.get()
    assert task is not None
    return task


@dataclass(frozen=True)
class Plan:
    """What every task needs to open the same session and read the columns in the same way."""

    opens: list[bytes]  # The parts of an Open, with the configuration.
    layout: Layout

    @classmethod
    def make(
        cls,
        client: Client,
        first: "pb.Open",
        settings: Mapping[str, Any],
        fields: Mapping[str, Any],
        layout: Layout,
    ) -> "Plan":
        rest = config_parts(settings, Encoder(client._channel, fields, first.config, layout))
        return cls([part.SerializeToString() for part in [first, *rest]], layout)

    def parts(self) -> "list[pb.Open]":
        return [pb.Open.FromString(part) for part in self.opens]

    def open(self, client: Client, *, k: int = 0, shard: int = 0) -> Session:
        """Each shard has a seed of its own, so that the samples stay independent."""
        parts = self.parts()
        config = parts[0].config
        config.k, config.seed = k or config.k, (config.seed + shard) % 2**64
        return client._open(parts, {}, self.layout)

    def for_pivots(self) -> "Plan":
        """Without ids, scores and what is given: only how alike the rows are."""
        first = self.parts()[0]
        first.skip_invalid = True  # The session that picks from a row's region will judge it.
        first.config.ClearField("weight_by_score")
        return Plan([first.SerializeToString()], self.layout.without_id())

    def with_row(self) -> "Plan":
        columns = {**self.layout.columns, "payload": [ROW]}
        return Plan(self.opens, dataclasses.replace(self.layout, columns=columns))


def with_plain_vectors(df: DataFrame, fields: dict[str, Any]) -> DataFrame:
    """Adds an array for a column of MLlib vectors, if that is the one to summarize by."""
    mllib = [f.name for f in df.schema if type(f.dataType).__name__ == "VectorUDT"]
    unnamed = len(mllib) == 1 and not fields.keys() & {"vector", "tokens", "text", "neighbors"}
    if not unnamed and fields.get("vector") not in mllib:
        return df
    from pyspark.ml.functions import vector_to_array

    name, fields["vector"] = fields.get("vector", mllib[0]), _VECTOR
    return df.withColumn(_VECTOR, vector_to_array(quoted(name), "float32"))


def scales_of(df: DataFrame, names: list[str], method: str) -> Scales:
    """Over the whole frame, since its first rows may all come from one partition."""
    columns = [column(df, name).try_cast("double") for name in names]
    finite = [sql.when(sql.abs(each) <= sys.float_info.max, each) for each in columns]
    figures = [sql.array(sql.avg(c), sql.stddev_pop(c), sql.max(sql.abs(c))) for c in finite]
    row = df.agg(*figures).collect()[0]
    moments = (Moments(*(figure or 0 for figure in cell)) for cell in row)
    return scales_from(dict(zip(names, moments, strict=True)), method)


def client_for(servers: Sequence[Server], index: int) -> Client:
    """A task that runs again moves on to the next server, in case its own is at fault."""
    return Client(servers[(index + this_task().attemptNumber()) % len(servers)])
