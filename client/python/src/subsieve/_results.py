"""What the server answers."""

import importlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime, timedelta
from functools import cache
from typing import Any

import numpy as np
from google.protobuf.message import Message
from numpy.typing import NDArray

from subsieve import _proto as pb
from subsieve._connection import Server
from subsieve._display import SHOWN_ROWS, to_html
from subsieve._element import MICROSECOND, Element, decode, from_micros


def _pandas() -> Any:
    try:
        return importlib.import_module("pandas")
    except ImportError:
        raise ImportError("to_pandas needs pandas; run `pip install pandas`") from None


@dataclass(frozen=True)
class Event:
    """Log records that differ only in their parameters."""

    pattern: str  # The message, with <*> for what varies.
    level: str | None  # "trace", "debug", "info", "warn", "error" or "fatal".
    first_seen: datetime | None
    last_seen: datetime | None
    occurrences: list[int] = field(repr=False)  # In each slice of Summary.timeline.


@dataclass(frozen=True)
class Timeline:
    """Equal slices of a log: of its time, or of its positions if it has no times."""

    start: datetime | int
    step: timedelta | int


@dataclass(frozen=True)
class ChosenElement:
    element: Element  # As it was pushed, with the tokens of its text.
    position: int  # Its zero-based place in its stream.
    source: str  # After a merge, the stream that `position` refers to.
    gain: float  # What it adds to the elements listed before it.
    share: float | None  # The part of the stream, or of the reference, that it stands for.
    count: int | None = None  # From `pick` and `logs`: how many records it stands for.
    event: Event | None = None  # From `logs`: what `element` is an example of.


@dataclass(frozen=True, eq=False)
class Assignment:
    """Which chosen element stands for each record. The arrays follow the records' order."""

    representatives: NDArray[np.int64]  # Its position, or -1 if none does.
    ranks: NDArray[np.int32]  # Its place in Summary.elements, or -1.
    similarities: NDArray[np.float32]  # From 0 to 1.
    counts: NDArray[np.int64]  # For each chosen element, exactly how many records it stands for.
    lines: NDArray[np.int64] | None  # Of a log: the line where each record begins, from 0.

    def __len__(self) -> int:
        return len(self.ranks)

    def to_pandas(self) -> Any:
        """A row for each record, as in the file of the command line's --assign."""
        found = self.ranks >= 0
        columns = {
            "position": np.arange(len(self)),
            "representative": _pandas().arrays.IntegerArray(self.representatives, ~found),
            "similarity": np.where(found, self.similarities, np.nan),
        }
        return _pandas().DataFrame(columns | ({} if self.lines is None else {"line": self.lines}))


def _columns(elements: Sequence[ChosenElement]) -> dict[str, list[Any]]:
    """The fields that any of them has, and a column for each label."""
    columns: dict[str, list[Any]] = {"position": [chosen.position for chosen in elements]}
    parts: list[tuple[Sequence[object], str]] = [
        (elements, "source count share gain"),
        ([chosen.event for chosen in elements], "level first_seen last_seen pattern"),
        ([c.element for c in elements], "id score cost timestamp text tokens vector neighbors"),
        ([chosen.element for chosen in elements], "payload"),
    ]
    for owners, names in parts:
        for name in names.split():
            values = [getattr(owner, name, None) for owner in owners]
            if any(value is not None for value in values) and (name != "source" or any(values)):
                columns[name] = values
    for label in dict.fromkeys(name for chosen in elements for name in chosen.element.labels):
        name = f"labels.{label}" if label in columns else label
        columns[name] = [chosen.element.labels.get(label) for chosen in elements]
    if "pattern" in columns:
        columns.pop("labels.level", None)  # The event's level again.
    if "text" in columns:
        columns.pop("tokens", None)  # The server made them of the text.
    return columns


@dataclass(frozen=True)
class UnmetMinimum:
    label: str
    value: str
    required: int
    chosen: int


@dataclass(frozen=True)
class Summary:
    elements: list[ChosenElement] = field(repr=False)  # Best first.
    k: int
    value: float
    upper_bound: float | None  # At least the optimum. None: nothing is proven.
    guarantee: float | None  # The proven worst case of value / optimum.
    guarantee_in_expectation: bool
    no_guarantee_reason: str
    short_reason: str  # Why there are fewer than k elements.
    unmet_minimums: list[UnmetMinimum]
    objectives: dict[str, float]  # What ran, with the weights.
    algorithm: str
    refined: bool
    gamma: float | None  # Given or estimated.
    p: int
    seen: int  # All elements, the three skipped kinds included.
    duplicates: int
    invalid: int
    late: int
    retained: int
    sampled: int
    finished: bool
    # From `pick` and `logs`.
    uncovered: int | None = None  # How many records no element stands for.
    counts_exact: bool | None = None  # False if the counts are estimates.
    random_value: float | None = None  # What k random records would be worth.
    count_error: int | None = None  # No event's count is further than this from the truth.
    events: int | None = None  # How many are known, chosen or not.
    timeline: Timeline | None = None

    @property
    def positions(self) -> NDArray[np.int64]:
        """Indexes the data: `matrix[summary.positions]`, `frame.iloc[summary.positions]`."""
        return np.array([chosen.position for chosen in self.elements], np.int64)

    @property
    def ids(self) -> list[str | None]:
        return [None if c.element.id is None else str(c.element.id) for c in self.elements]

    @property
    def gains(self) -> NDArray[np.float64]:
        return np.array([chosen.gain for chosen in self.elements], np.float64)

    @property
    def shares(self) -> NDArray[np.float64]:
        """They sum to 1, or are NaN for an objective that has no reference."""
        return np.array([chosen.share for chosen in self.elements], np.float64)

    @property
    def counts(self) -> NDArray[np.int64]:
        """How many records each element stands for."""
        if any(chosen.count is None for chosen in self.elements):
            raise AttributeError("only the summaries of `pick` and `logs` have counts")
        return np.array([chosen.count for chosen in self.elements], np.int64)

    def assign(
        self, data: Any, *, server: Server = None, embed: Callable[[list[str]], Any] | None = None
    ) -> Assignment:
        """Which element stands for each record of `data`, be it the summarized data or other.

        It is read as the summarized data was, and on the same server, unless told otherwise.
        """
        assigner: Callable[..., Assignment] | None = vars(self).get("_assigner")
        if assigner is None:
            raise ValueError(
                "this summary cannot assign; get one from `pick` or `logs`, or from "
                "`Session.summary(assignable=True)` under 'representatives' or 'patterns'"
            )
        return assigner(data, self.positions, server, embed)

    def to_pandas(self) -> Any:
        """A row for each element, best first, with a column for each field that any of them has."""
        return _pandas().DataFrame(_columns(self.elements))

    def _repr_html_(self) -> str:
        columns = _columns(self.elements[:SHOWN_ROWS])
        for name in ("gain", "timestamp", "text") if "pattern" in columns else ():
            columns.pop(name, None)
        return to_html(columns, self._notes())

    def _notes(self) -> list[str]:
        chosen = len(self.elements)
        notes = [f"{chosen:,} of {self.seen:,} records, worth {self.value:.4g}."]
        if self.events is not None:
            notes = [f"{chosen:,} of {self.events:,} events in {self.seen:,} records."]
        if self.random_value is not None:
            notes.append(f"As many random records would be worth {self.random_value:.4g}.")
        if self.uncovered:
            notes.append(f"None of them stands for {self.uncovered:,} of the records.")
        if self.counts_exact is False:
            notes.append("The counts are estimates.")
        if self.short_reason:
            notes.append(f"Fewer than {self.k:,}: {self.short_reason}.")
        if chosen > SHOWN_ROWS:
            notes.append(f"These are the first {SHOWN_ROWS}; to_pandas() has all.")
        return notes


def with_assigner(summary: Summary, assigner: Callable[..., Assignment]) -> Summary:
    """It is no field, so comparing, printing and `dataclasses.asdict` pass over it."""
    vars(summary)["_assigner"] = assigner
    return summary


@dataclass(frozen=True)
class InvalidElement:
    """An element that was skipped under `skip_invalid`."""

    offset: int  # Its zero-based place among its producer's elements.
    cause: str


@dataclass(frozen=True)
class SessionInfo:
    name: str
    id: str  # Tells it from earlier and later sessions of the same name.
    state: str  # "open", "finished" or "damaged".
    k: int
    durable: bool  # Whether it survives a restart of the server.
    seen: int
    retained: int
    retained_bytes: int
    streams: int
    producers: int
    created: datetime
    updated: datetime
    idle_expiry: timedelta | None
    problem: str  # Why it is damaged, or why its last checkpoint failed.


@cache
def _namesakes(kind: Any, message: Any) -> list[tuple[str, bool]]:
    """The fields that both have, and whether the message may leave each unset."""
    known = message.fields_by_name
    return [(f.name, known[f.name].has_presence) for f in fields(kind) if f.name in known]


def _convert(kind: Any, message: Message, **converted: Any) -> Any:
    """Makes a dataclass, and takes each field that is not given from the message's namesake."""
    for name, optional in _namesakes(kind, message.DESCRIPTOR):
        if name not in converted:
            unset = optional and not message.HasField(name)
            converted[name] = None if unset else getattr(message, name)
    return kind(**converted)


def _to_event(message: "pb.Event") -> Event:
    first, last = (
        from_micros(getattr(message, name)) if message.HasField(name) else None
        for name in ("first_seen_micros", "last_seen_micros")
    )
    return Event(message.pattern, message.level or None, first, last, list(message.occurrences))


def _to_timeline(message: "pb.Timeline") -> Timeline:
    if message.by_position:
        return Timeline(message.start, message.step)
    return Timeline(from_micros(message.start), message.step * MICROSECOND)


def to_summary(
    message: "pb.Summary", element_of: "Callable[[pb.ChosenElement], Element] | None" = None
) -> Summary:
    """`element_of` gives each one's element, where the message's own will not do."""
    elements = [
        _convert(
            ChosenElement,
            chosen,
            element=element_of(chosen) if element_of else decode(chosen.element),
            event=_to_event(chosen.event) if chosen.HasField("event") else None,
        )
        for chosen in message.elements
    ]
    summary: Summary = _convert(
        Summary,
        message,
        elements=elements,
        unmet_minimums=[_convert(UnmetMinimum, unmet) for unmet in message.unmet_minimums],
        objectives={t.name: t.weight if t.HasField("weight") else 1.0 for t in message.objectives},
        algorithm=pb.enum_word(message, "algorithm"),
        timeline=_to_timeline(message.timeline) if message.HasField("timeline") else None,
    )
    return summary


def to_session_info(message: "pb.SessionInfo") -> SessionInfo:
    info: SessionInfo = _convert(
        SessionInfo,
        message,
        state=pb.enum_word(message, "state"),
        k=message.config.k,
        created=from_micros(message.created_micros),
        updated=from_micros(message.updated_micros),
        idle_expiry=timedelta(seconds=message.idle_expiry_seconds) or None,
    )
    return info
