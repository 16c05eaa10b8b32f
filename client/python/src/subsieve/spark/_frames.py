"""Summarizes a DataFrame: by a tree of merges, or at large k by regions."""

# mypy: disable-error-code="import-untyped"

import functools
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pyspark.sql import DataFrame
from typing_extensions import Unpack

from subsieve import _proto as pb
from subsieve._client import Client
from subsieve._connection import Connection, Server
from subsieve._interpreter import Interpreter
from subsieve._options import Options, objective_names, resolve_k, split, to_config
from subsieve._records import Records
from subsieve._results import Summary
from subsieve._table_reader import choose_layout
from subsieve.spark._merge_tree import merge_down, shard_exports
from subsieve.spark._plan import Plan, scales_of, with_plain_vectors
from subsieve.spark._regional_picks import pick_by_regions
from subsieve.spark._regions import sample_size
from subsieve.spark._rows import ADDED, PACKED, Carrier, fetch, packed

_PILOT_ROWS = 4096
_LEAST_K_PER_TASK = 10  # So that there are always fewer regions than picks.
# These tie the picks of one region to those of another.
_GLOBAL_SETTINGS = {
    "quotas",
    "nested_quotas",
    "acyclic",
    "budget",
    "minimums",
    "focus",
    "reference",
}


class Result(NamedTuple):
    rows: DataFrame
    # An element's `source` is its partition, and `position` its place there. When the rows were
    # picked by regions, only `rows` holds them, and `elements` is empty.
    summary: Summary


def _goes_by_regions(config: "pb.Config", settings: Mapping[str, Any], k_per_task: int) -> bool:
    if config.k <= k_per_task or objective_names(config) != {"representatives"}:
        return False
    if tied := sorted(_GLOBAL_SETTINGS & settings.keys()):
        warnings.warn(
            f"with {' and '.join(tied)}, one merge must hold the candidates for all {config.k:,} "
            "picks. If that is too much for one machine, pick from each group of rows by itself; "
            f"if not, pass k_per_task={config.k}",
            stacklevel=2,
        )
    return not tied


def summarize_with_figures(
    df: DataFrame,
    k: int | str,
    *,
    servers: Sequence[str | Connection] | None = None,
    fan_in: int = 8,
    k_per_task: int = 1000,
    skip_invalid: bool = False,
    **options: Unpack[Options],
) -> Result:
    """As `summarize`, with the Summary that says what was seen and what is proven."""
    settings, fields = split(options)
    if df.isStreaming:
        raise ValueError("this DataFrame is a stream; pass a Sink to writeStream.foreachBatch")
    if fan_in < 2:
        raise ValueError(f"fan_in cannot be {fan_in}; a merge takes at least 2 sources")
    if k_per_task < _LEAST_K_PER_TASK:
        raise ValueError(f"k_per_task cannot be {k_per_task}; pass at least {_LEAST_K_PER_TASK}")
    if "window" in settings or "payload" in fields:
        raise ValueError("partitions have no order and rows come back whole; drop window, payload")
    config = to_config(resolve_k(k, 1), settings)  # Reports a bad setting before any job runs.
    count_rows = functools.cache(df.count)
    if isinstance(k, str):
        config.k = resolve_k(k, count_rows())
    by_regions = _goes_by_regions(config, settings, k_per_task)
    pool: Sequence[Server] = [servers] if isinstance(servers, str) else servers or [None]
    df = df.drop(*(field.name for field in ADDED))  # So that a summary can be summarized.
    source = with_plain_vectors(df, fields)
    first = pb.Open(config=config, skip_invalid=skip_invalid)
    if by_regions:
        fraction = sample_size(config.k, k_per_task) / max(count_rows(), 1)
        pilot = fetch(source.sample(fraction=min(fraction, 1.0), seed=config.seed % 2**63))
    else:
        pilot = fetch(source.limit(_PILOT_ROWS))

    with Client(pool[0]) as client:
        interpreter = Interpreter(client._channel, fields, first.config)
        estimate = functools.partial(scales_of, source)
        layout = choose_layout(interpreter, Records.of_arrow(pilot), estimate=estimate)
        carrier = Carrier.make(df, pilot, layout)
        # What a session would estimate for itself, all shards must have alike.
        plan = Plan.make(client, first, settings, fields, layout)
        with plan.open(client, k=1 if by_regions else config.k) as session:
            session.push(pilot)
            summary = session.finish()
        if not first.config.objectives:
            first.config.objectives.extend(pb.ObjectiveTerm(name=n) for n in summary.objectives)
        # A merge of representatives estimates gamma itself, from a sample of all the partitions.
        if summary.gamma is not None and (by_regions or summary.random_value is None):
            first.config.gamma = summary.gamma

        plan = Plan.make(client, first, settings, fields, layout)
        if by_regions and pilot.num_rows:
            chosen, summary = pick_by_regions(
                source, pilot, plan, carrier, pool, k_per_task, summary
            )
        else:
            if exports := merge_down(shard_exports(source, plan, carrier, pool), pool, fan_in):
                summary = client.merge(exports).finish()
            chosen = df.sparkSession.createDataFrame(packed(summary, carrier), PACKED)
    return Result(carrier.unpack(chosen, counts=summary.uncovered is not None), summary)


def summarize(
    df: DataFrame,
    k: int | str,
    *,
    servers: Sequence[str | Connection] | None = None,
    fan_in: int = 8,
    k_per_task: int = 1000,
    skip_invalid: bool = False,
    **options: Unpack[Options],
) -> DataFrame:
    """The best k rows, with the columns subsieve_rank (from 0), subsieve_gain and subsieve_share.

    `k` may be a percentage of the rows, such as "10%". An objective that counts records adds
    subsieve_count. The job runs at once.

    Each partition is summarized on one of `servers`, or else on a server that its task starts.
    The results are merged in a tree, `fan_in` at a time. If more than `k_per_task` representatives
    are wanted, the rows are instead shuffled into regions of like rows, and nothing is merged.
    """
    return summarize_with_figures(
        df,
        k,
        servers=servers,
        fan_in=fan_in,
        k_per_task=k_per_task,
        skip_invalid=skip_invalid,
        **options,
    ).rows


def pick(
    df: DataFrame,
    k: int | str,
    *,
    servers: Sequence[str | Connection] | None = None,
    fan_in: int = 8,
    k_per_task: int = 1000,
    skip_invalid: bool = False,
    **options: Unpack[Options],
) -> DataFrame:
    """Rows that stand for the others: `summarize` with the objective `representatives`."""
    if options.get("objective") not in (None, "representatives"):
        raise ValueError("pick has the objective 'representatives'; for another, call summarize")
    options["objective"] = "representatives"
    return summarize(
        df,
        k,
        servers=servers,
        fan_in=fan_in,
        k_per_task=k_per_task,
        skip_invalid=skip_invalid,
        **options,
    )
