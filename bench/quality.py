#!/usr/bin/python3
"""Runs the command-line client on real data and checks each answer independently.

With no check named, it judges one summary of each workload. Flags after `--` go to the client.
Data and offline-greedy baselines are made on first use and kept in $SUBSIEVE_BENCH_CACHE
(default: ~/.cache/subsieve-bench). The exit status is 1 if anything falls short.
"""

import argparse
import json
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

import streams
from baselines import offline_greedy, offline_greedy_between
from judge import judge, positions_of
from processes import DEFAULT_BINARIES, Product, Run, RunError
from workloads import COVERAGE, FACILITY_OF_STREAM, FEATURES, LOG_DET, WORKLOADS, Workload

RETAINED_PER_PLACE = 50
SHARDS = 16
REPEATS, MEMORY_GROWTH = 10, 1.1
TRIES = 3  # The batches in flight move a peak by a few MiB, so the median counts.
WINDOW, WINDOW_POINTS = 10_000, 20
# The least value / upper_bound, for these workloads as they stand in the catalog.
CERTIFIED = [(WORKLOADS["diverse"], 0.8), (WORKLOADS["features"], 0.65), (WORKLOADS["words"], 0.65)]

Findings = tuple[str, list[str]]  # The figures as a line of text, and what is wrong with them.


def check_summary(product: Product, workload: Workload) -> Findings:
    run = product.summarize(workload.path, *workload.flags())
    answer = run.answer
    verdict = judge(workload, answer)
    certified = answer["value"] / answer["upper_bound"] if answer["upper_bound"] else 0
    verdict.faults += [
        f"certifies under {least}"
        for other, least in CERTIFIED
        if other == workload and certified < least
    ]
    if answer["retained"] >= RETAINED_PER_PLACE * workload.k:
        verdict.faults.append(f"retains {RETAINED_PER_PLACE} k or more")
    return (
        f"{verdict.share:.4f} of greedy, certified {certified:.3f}, retained {answer['retained']}, "
        f"{run.seconds:.2f} s ({run.cpu_seconds:.2f} s CPU), {run.mebibytes:.0f} MiB"
    ), verdict.faults


def check_merge(product: Product, workload: Workload) -> Findings:
    elements = streams.raw(workload.file)
    edges = np.linspace(0, len(elements), SHARDS + 1).astype(int).tolist()
    starts = {f"shard-{index}": start for index, start in enumerate(edges[:-1])}
    figures, faults = [], []
    with product.server() as address, tempfile.TemporaryDirectory() as folder:

        def call(verb: str, session: str, *arguments: str | Path) -> str:
            return product.call(verb, *arguments, "--server", address, "--session", session).output

        def merge(names: list[str], fan_in: int) -> str:
            if len(names) == 1:
                return names[0]
            step = max(len(names) // fan_in, 1)
            parts = [merge(names[at : at + step], fan_in) for at in range(0, len(names), step)]
            merged = f"by-{fan_in}-{names[0]}-to-{names[-1]}"
            call("merge", merged, *parts)
            return merged

        for (name, start), stop in zip(starts.items(), edges[1:], strict=True):
            shard = streams.write(Path(folder) / workload.file, elements[start:stop])
            call("push", name, shard, *workload.flags(), *product.flags)
        for shape, fan_in in (("in one step", SHARDS), ("as a binary tree", 2)):
            answer = json.loads(call("get", merge(list(starts), fan_in), "--output", "json"))
            positions = [starts[e["source"]] + e["position"] for e in answer["elements"]]
            verdict = judge(workload, answer, positions)
            figures.append(f"{verdict.share:.4f} of greedy {shape}")
            faults += [f"{shape}: {fault}" for fault in verdict.faults]
    return ", ".join(figures), faults


def check_long(product: Product, workload: Workload, *, alike: bool = False) -> Findings:
    flags = ["--format", workload.path.suffix.lstrip("."), *workload.flags()]

    def typical(feed: Callable[[str, int], Iterator[bytes]], repeats: int) -> Run:
        runs = [product.summarize(*flags, feed=feed(workload.file, repeats)) for _ in range(TRIES)]
        return sorted(runs, key=lambda run: run.mebibytes)[TRIES // 2]

    short = typical(streams.largest_of_ever_new, REPEATS) if alike else typical(streams.ever_new, 1)
    long = typical(streams.ever_new, REPEATS)
    growth, retained = long.mebibytes / short.mebibytes, long.answer["retained"]
    faults = []
    if growth >= MEMORY_GROWTH:
        faults.append(f"memory grows {MEMORY_GROWTH} times or more")
    if long.answer["seen"] != REPEATS * len(workload.stream):
        faults.append(f"saw {long.answer['seen']}")
    if retained >= RETAINED_PER_PLACE * workload.k:
        faults.append(f"retains {RETAINED_PER_PLACE} k or more")
    return (
        f"{short.mebibytes:.1f} MiB, and {long.mebibytes:.1f} MiB at {REPEATS} times the length "
        f"({growth - 1:+.1%}), retained {retained}, {long.cpu_seconds / short.cpu_seconds:.1f} "
        "times the CPU time"
    ), faults


def window_baselines(workload: Workload) -> dict[range, float]:
    step = len(workload.stream) // WINDOW_POINTS
    windows = [range(max(step * n - WINDOW, 0), step * n) for n in range(1, WINDOW_POINTS + 1)]
    return {live: offline_greedy_between(workload, live.start, live.stop) for live in windows}


def check_window(product: Product, workload: Workload) -> Findings:
    every = str(len(workload.stream) // WINDOW_POINTS)
    flags = [*workload.flags(), "--window", str(WINDOW), "--every", every]
    run = product.summarize(workload.path, *flags)
    answers = {answer["seen"]: answer for answer in run.answers}
    shares, faults = [], []
    for live, greedy in window_baselines(workload).items():
        if live.stop not in answers:
            raise RunError(f"no summary after {live.stop} elements")
        positions = positions_of(answers[live.stop])
        if not all(position in live for position in positions) or not workload.feasible(positions):
            raise RunError(f"the summary after {live.stop} elements is expired or infeasible")
        objective = workload.goal.define(workload.stream.rows[live.start : live.stop])
        shares.append(objective.value([position - live.start for position in positions]) / greedy)
        if shares[-1] < workload.floor:
            faults.append(f"{shares[-1]:.3f} after {live.stop}")
    return (
        f"at worst {min(shares):.4f} of greedy, {np.mean(shares):.4f} on average, retained at most "
        f"{max(answer['retained'] for answer in answers.values())}, "
        f"{run.cpu_seconds:.2f} s CPU, {run.mebibytes:.0f} MiB"
    ), faults


@dataclass(frozen=True)
class Check:
    help: str
    run: Callable[[Product, Workload], Findings]
    workloads: dict[str, Workload]
    defaults: str = ""  # The workloads that run when none is named. Empty: all.
    baseline: Callable[[Workload], object] = offline_greedy


CHECKS = {
    "summary": Check("one summary of each workload", check_summary, WORKLOADS),
    "merge": Check(
        f"{SHARDS} contiguous shards, merged in one step and as a tree",
        check_merge,
        {name: replace(workload, floor=0.98) for name, workload in WORKLOADS.items()},
        "diverse-drift features words words-quota cut",
    ),
    "long": Check(
        f"peak memory on a stream {REPEATS} times as long, with ever-new strings",
        check_long,
        WORKLOADS,
        baseline=lambda _: None,
    ),
    "length": Check(
        f"the same, against the largest elements of that stream, one in {REPEATS}",
        partial(check_long, alike=True),
        {name: each for name, each in WORKLOADS.items() if each.file.endswith(".jsonl")},
        baseline=lambda _: None,
    ),
    "window": Check(
        f"a window of {WINDOW} over the images sorted by class, at {WINDOW_POINTS} points",
        check_window,
        {
            name: Workload("images-by-class.npy", goal, floor=0.97)
            for name, goal in (
                ("diverse", LOG_DET),
                ("features", FEATURES),
                ("facility", FACILITY_OF_STREAM),
            )
        },
        baseline=window_baselines,
    ),
    "minimums": Check(
        "at least 1 and at most 5 glosses of each of the 45 topics",
        check_summary,
        {"words": Workload("glosses.jsonl", COVERAGE, 100, {"topic": 5}, {"topic": 1}, floor=0.98)},
    ),
}


def parse_options(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=", ".join(WORKLOADS))
    for name, check in CHECKS.items():
        parser.add_argument(
            f"--{name}", dest="checks", action="append_const", const=name, help=check.help
        )
    parser.add_argument("-k", type=int, help="in place of each workload's own")
    parser.add_argument("--reversed", action="store_true", help="read each stream backwards")
    parser.add_argument("--floor", type=float, help="the share of offline greedy to demand")
    parser.add_argument("--prepare", action="store_true", help="only fill the cache")
    parser.add_argument("--binaries", type=Path, default=DEFAULT_BINARIES, metavar="FOLDER")
    options = parser.parse_intermixed_args(arguments)
    options.checks = options.checks or ["summary"]
    for name in options.checks:
        if unknown := set(options.workloads) - set(CHECKS[name].workloads):
            parser.error(f"--{name} has {', '.join(CHECKS[name].workloads)}, not {min(unknown)}")
    if not options.prepare and not (options.binaries / "subsieve").exists():
        parser.error(f"no subsieve in {options.binaries}; build it, or pass --binaries")
    return options


def main() -> int:
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    options = parse_options(sys.argv[1:split])
    product = Product(options.binaries, sys.argv[split + 1 :])
    held = []
    for title in options.checks:
        check = CHECKS[title]
        for name in options.workloads or check.defaults.split() or check.workloads:
            workload = check.workloads[name]
            floor = workload.floor if options.floor is None else options.floor
            workload = replace(workload, k=options.k or workload.k, floor=floor)
            workload = workload.reversed() if options.reversed else workload
            if options.prepare:
                print(f"{title:8} {name:17} offline greedy: {check.baseline(workload)}", flush=True)
                continue
            try:
                figures, faults = check.run(product, workload)
            except RunError as error:
                figures, faults = "no answer", [str(error)]
            print(f"{title:8} {name:17} {'; FAULT: '.join([figures, *faults])}", flush=True)
            held.append(not faults)
    if held:
        print(f"{sum(held)} of {len(held)} hold")
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main())
