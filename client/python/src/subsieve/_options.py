"""The keyword arguments that say what to summarize for, and where a table keeps its fields."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import timedelta
from fractions import Fraction
from typing import Any, Literal, TypeAlias, TypedDict

from subsieve import _proto as pb
from subsieve._element import MICROSECOND, spell
from subsieve._errors import suggestion
from subsieve._scales import Method, Scales

# A NumPy or SciPy sparse matrix, a pandas frame or series, anything that exports Arrow data, a
# dict of columns, or an iterable of those or of single items: strings, vectors, lists of tokens,
# dicts and Elements.
Data: TypeAlias = Any

# By label, or by (label, value) for one value alone.
LabelCounts: TypeAlias = Mapping[Any, int]


class Config(TypedDict, total=False):
    """The settings beside k that decide a summary. None stands for the default."""

    objective: str | Mapping[str, float] | None  # A name, or names with their weights.
    kernel: Literal["rbf", "cosine"] | None
    gamma: float | None
    concave: Literal["sqrt", "log1p", "cap"] | None
    cap: float | None
    redundancy: float | None
    saturation: float | None
    weight_by_score: bool | None
    reference: Data
    sample_size: int | None
    given: Data
    focus: Data
    keep_numbers: bool | None
    quotas: LabelCounts | None
    nested_quotas: Mapping[str, int] | Sequence[Mapping[str, int]] | None  # Outermost first.
    acyclic: str | Sequence[str] | None
    budget: float | None
    minimums: LabelCounts | None
    window: int | timedelta | None
    algorithm: (
        Literal["auto", "streaming-greedy", "randomized", "iterated", "sieve", "sampled"] | None
    )
    epsilon: float | None
    alpha: float | None
    beta: float | None
    pool_factor: int | None
    seed: int | None


class Fields(TypedDict, total=False):
    """The column of a table, or the key of a dict, that holds each field of an element."""

    id: str | Literal[False] | None  # False: no column is taken as the id.
    vector: str | Sequence[str] | None  # One column of lists, or numeric columns.
    tokens: str | None
    text: str | Sequence[str] | None
    neighbors: str | None
    score: str | None
    cost: str | None
    timestamp: str | None
    payload: str | None
    scale: Literal["auto"] | Method | Scales | None  # For numeric columns.
    embed: Callable[[list[str]], Any] | None  # From texts to a matrix with a row for each.
    embed_batch: int | None  # The most texts in one call of it.


class Options(Config, Fields, total=False):
    """Every keyword of Config and of Fields."""


ELEMENT_LISTS = ("reference", "given", "focus")
_NOT_COLUMNS = ("scale", "embed", "embed_batch")


def split(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings of Config and those of Fields, without those left at None."""
    for name in options.keys() - Options.__optional_keys__:
        raise TypeError(f"no option {name!r}; {suggestion(name, Options.__optional_keys__)}")
    chosen = {name: value for name, value in options.items() if value is not None}
    fields = {name: chosen.pop(name) for name in Fields.__optional_keys__ & chosen.keys()}
    return chosen, fields


def as_list(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else [str(name) for name in names]


def named_columns(fields: Mapping[str, Any]) -> dict[str, list[str]]:
    """The columns that the caller named, by field."""
    columns = {
        field: as_list(names)
        for field, names in fields.items()
        if field not in _NOT_COLUMNS and names is not False
    }
    if isinstance(scale := fields.get("scale"), Scales):
        columns["vector"] = list(scale.columns)
    for field, names in columns.items():
        if not names or (names[1:] and field not in ("vector", "text")):
            raise ValueError(f"{field} takes one column, not {len(names)}")
    return columns


def resolve_k(k: int | str, records: int) -> int:
    """A number as it is, or a percentage such as "10%" of `records`, rounded, and at least 1."""
    if not isinstance(k, str):
        return k
    with suppress(ValueError, ZeroDivisionError):
        if k.strip().endswith("%") and 0 < (percent := Fraction(k.strip()[:-1])) <= 100:
            return max(1, math.floor(percent * records / 100 + Fraction(1, 2)))
    raise ValueError(f"k cannot be {k!r}; pass a number, or a percentage up to 100 such as '10%'")


def _label_counts(counts: LabelCounts) -> "list[pb.LabelCount]":
    return [
        pb.LabelCount(label=key, count=count)
        if isinstance(key, str)
        else pb.LabelCount(label=key[0], value=spell(key[1]), count=count)
        for key, count in counts.items()
    ]


def _set(config: "pb.Config", name: str, value: Any) -> None:
    if name == "objective":
        for term, weight in ({value: None} if isinstance(value, str) else value).items():
            config.objectives.add(name=term, weight=weight)
    elif name in ("kernel", "concave", "algorithm"):
        numbers = {word: number for number, word in pb.enum_words(config, name).items()}
        if value not in numbers:
            raise ValueError(suggestion(value, numbers))
        setattr(config, name, numbers[value])
    elif name in ("quotas", "minimums"):
        getattr(config, name).extend(_label_counts(value))
    elif name == "nested_quotas":
        for levels in [value] if isinstance(value, Mapping) else value:
            config.nested_quotas.add(levels=_label_counts(levels))
    elif name == "acyclic":
        config.acyclic.extend(as_list(value))
    elif name == "window" and isinstance(value, timedelta):
        config.window_micros = value // MICROSECOND
    else:
        setattr(config, "window_elements" if name == "window" else name, value)


def to_config(k: int, settings: Mapping[str, Any]) -> "pb.Config":
    """The message, without the ELEMENT_LISTS, which travel in parts."""
    if isinstance(k, str) or (isinstance(k, float) and 0 < k < 1):
        raise ValueError(f"k cannot be {k!r}; pass a whole number, or give `pick` one like '10%'")
    config = pb.Config()
    for name, value in {"k": k, **settings}.items():
        try:
            if name not in ELEMENT_LISTS:
                _set(config, name, value)
        except (TypeError, ValueError, AttributeError, IndexError) as error:
            raise ValueError(f"{name} cannot be {value!r}: {error}") from None
    return config


def objective_names(config: "pb.Config") -> set[str]:
    return {term.name for term in config.objectives}


def counts_records(config: "pb.Config") -> bool:
    """Whether each chosen element stands for records, which an assigner can tell."""
    return bool(objective_names(config) & {"representatives", "patterns"})
