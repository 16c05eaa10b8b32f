"""Divides a DataFrame into regions of like rows, each small enough for one session to pick from.

A few representatives of a sample are the pivots, and a row's region is that of the pivot that
stands for it. A region that is still too large is divided again, by pivots of its own.
"""

# mypy: disable-error-code="import-untyped"

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from operator import itemgetter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark import StorageLevel
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql
from pyspark.sql.types import LongType, StructField, StructType

from subsieve._assign import assign
from subsieve._client import Client
from subsieve._connection import Server
from subsieve._encoder import Encoder
from subsieve.spark._plan import Plan, client_for, digest, this_task

# Helper columns. A region's name is the path of pivots that leads to it, such as ".12.3".
REGION, _DIGEST, _PART = "_subsieve_region", "_subsieve_digest", "_subsieve_part"
_SAMPLED_PER_PIVOT = 20
_LEAST_SAMPLED = 4096
# Rows that this many rounds of pivots have not told apart are divided at random.
_MOST_ROUNDS = 4


def _pivot_count(picks: int, k_per_task: int) -> int:
    """Regions differ in size, so on average each has half the picks that it may."""
    return min(math.ceil(2 * picks / k_per_task), k_per_task)


def sample_size(picks: int, k_per_task: int) -> int:
    """How many random rows it takes to divide rows that are due so many picks."""
    return max(_SAMPLED_PER_PIVOT * _pivot_count(picks, k_per_task), _LEAST_SAMPLED)


def apportion(k: int, sizes: Mapping[str, int]) -> dict[str, int]:
    """Each region's picks: one, and the rest in proportion to its size.

    No region is divided into more parts than it had picks, so there is always one for each.
    """
    if k >= sum(sizes.values()):
        return dict(sizes)
    shares = {region: min(size, 1) for region, size in sizes.items()}
    left, whole = k - sum(shares.values()), sum(sizes.values()) - sum(shares.values())
    remainders = {}
    for region, size in sizes.items():
        more, remainders[region] = divmod(left * (size - shares[region]), whole)
        shares[region] += more
    largest = sorted(sizes, key=lambda region: (-remainders[region], region))
    for region in largest[: k - sum(shares.values())]:
        shares[region] += 1
    return shares


def among(df: DataFrame, regions: Iterable[str], *, inside: bool = True) -> DataFrame:
    """The rows that are inside these regions, or else those that are not."""
    names = df.sparkSession.createDataFrame(pa.table({REGION: pa.array(regions, pa.string())}))
    return df.join(sql.broadcast(names), REGION, "left_semi" if inside else "left_anti")


def gathered(df: DataFrame) -> DataFrame:
    """Each region's rows together, in an order that is random but the same in every attempt."""
    return df.repartition(REGION).sortWithinPartitions(REGION, _DIGEST)


def each_region(
    batches: Iterable[pa.RecordBatch],
) -> Iterator[tuple[str, Iterator[pa.RecordBatch]]]:
    """The regions of one partition of `gathered`. Read each before asking for the next."""

    def runs() -> Iterator[tuple[str, pa.RecordBatch]]:
        for batch in batches:
            encoded, start = pc.run_end_encode(batch[REGION]), 0
            ends = encoded.run_ends.to_pylist()
            for region, end in zip(encoded.values.to_pylist(), ends, strict=True):
                yield region, batch.slice(start, end - start)
                start = end

    for region, group in itertools.groupby(runs(), itemgetter(0)):
        yield region, map(itemgetter(1), group)


class Divider:
    def __init__(self, plan: Plan, servers: Sequence[Server], k_per_task: int) -> None:
        self._plan, self._servers, self._k_per_task = plan.for_pivots(), servers, k_per_task

    def divide(
        self, df: DataFrame, sample: pa.Table, k: int, cleanup: ExitStack
    ) -> tuple[DataFrame, dict[str, int]]:
        """`df` with the column REGION, and each region's number of rows that differ.

        Copies of a row are in one region. The frame is stored until `cleanup` ends.
        """
        df = df.withColumns({REGION: sql.lit(""), _DIGEST: digest(df, self._plan.layout.content())})
        df = self._divide_all(df, sample, k)
        for done in itertools.count(1):
            df = df.persist(StorageLevel.DISK_ONLY)
            cleanup.callback(df.unpersist)
            counted = df.groupBy(REGION).agg(sql.count_distinct(_DIGEST)).collect()
            sizes = dict(map(tuple, counted))
            shares = apportion(k, sizes).items()
            large = {region: share for region, share in shares if share > self._k_per_task}
            if not large:
                break
            divide = self._divide_each if done < _MOST_ROUNDS else self._divide_at_random
            df = among(df, large, inside=False).unionByName(divide(among(df, large), large))
        return df, sizes

    def _assigner(self, client: Client, sample: Iterable[pa.RecordBatch], picks: int) -> bytes:
        with self._plan.open(client, k=_pivot_count(picks, self._k_per_task)) as session:
            session.push(sample)
            return session._assigner()

    def _with_parts(
        self, client: Client, assigner: bytes, batches: Iterable[pa.RecordBatch]
    ) -> Iterator[pa.RecordBatch]:
        encoder = Encoder(client._channel, {}, self._plan.parts()[0].config, self._plan.layout)
        for batch in batches:
            parts, _ = assign(client._channel, assigner, encoder.parts(batch))
            yield batch.append_column(_PART, pa.array(parts.astype(np.int64)))

    def _divide_all(self, df: DataFrame, sample: pa.Table, k: int) -> DataFrame:
        """The first division, in which the rows stay where they are."""
        with Client(self._servers[0]) as client:
            assigner = self._assigner(client, sample.to_batches(), k)

        def route(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            with client_for(self._servers, this_task().partitionId()) as client:
                yield from self._with_parts(client, assigner, batches)

        return _descend(df.mapInArrow(route, _with_part(df.schema)))

    def _divide_each(self, df: DataFrame, picks: Mapping[str, int]) -> DataFrame:
        def route(partition: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            with client_for(self._servers, this_task().partitionId()) as client:
                for region, batches in each_region(partition):
                    head, wanted = [], sample_size(picks[region], self._k_per_task)
                    while wanted > 0 and (batch := next(batches, None)) is not None:
                        head.append(batch)
                        wanted -= batch.num_rows
                    assigner = self._assigner(client, head, picks[region])
                    yield from self._with_parts(client, assigner, itertools.chain(head, batches))

        return _descend(gathered(df).mapInArrow(route, _with_part(df.schema)))

    def _divide_at_random(self, df: DataFrame, picks: Mapping[str, int]) -> DataFrame:
        counts = [_pivot_count(each, self._k_per_task) for each in picks.values()]
        parts = pa.table({REGION: list(picks), _PART: counts})
        df = df.join(sql.broadcast(df.sparkSession.createDataFrame(parts)), REGION)
        return _descend(df.withColumn(_PART, sql.pmod(sql.xxhash64(REGION, _DIGEST), _PART)))


def _with_part(schema: StructType) -> StructType:
    return StructType([*schema.fields, StructField(_PART, LongType())])


def _descend(df: DataFrame) -> DataFrame:
    return df.withColumn(REGION, sql.concat_ws(".", REGION, _PART)).drop(_PART)
