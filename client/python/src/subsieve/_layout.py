"""Which column of a table holds which field of its elements, as the server has decided."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from subsieve import _proto as pb
from subsieve._embedder import Embedder
from subsieve._scales import Scales

_CONTENT = ("vector", "tokens", "text", "neighbors")


def field_columns(columns: Mapping[str, Sequence[str]]) -> "pb.FieldColumns":
    values: dict[str, Any] = {
        field: names if field in ("vector", "text") else names[0]
        for field, names in columns.items()
    }
    return pb.FieldColumns(**values)


def column_scales(scales: Scales) -> "list[pb.ColumnScale]":
    rows = zip(scales.columns, scales.fills, scales.offsets, scales.divisors, strict=True)
    return [pb.ColumnScale(column=c, fill=f, offset=o, divisor=d) for c, f, o, d in rows]


@dataclass(frozen=True)
class Layout:
    """A subsieve.v1.Layout that can be pickled. Old pickles of summaries hold one, too."""

    columns: Mapping[str, list[str]]  # By field. With no vector, if `scales` names all of it.
    labels: Mapping[str, str]  # The column of each label.
    scales: Scales | None  # Set if the vector has numeric columns.
    embedder: Embedder | None = None  # Set if it is made of the text.
    unsigned: bool = False  # Whether a token of negative weight counts as another token.
    rest: bytes = b""  # The message's other fields, which only the server reads.

    @classmethod
    def of(cls, message: "pb.Layout", embedder: Embedder | None = None) -> "Layout":
        columns = {
            field.name: [names] if isinstance(names, str) else list(names)
            for field, names in message.fields.ListFields()
        }
        scales = None
        if rows := [(s.column, s.offset, s.divisor, s.fill) for s in message.scales]:
            scales = Scales(*zip(*rows, strict=True))
            if columns["vector"] == list(scales.columns):
                del columns["vector"]
        rest = pb.Layout()
        rest.CopyFrom(message)
        for field in ("fields", "labels", "scales", "split_signs"):
            rest.ClearField(field)
        labels = dict(sorted(message.labels.items()))
        return cls(columns, labels, scales, embedder, message.split_signs, rest.SerializeToString())

    def message(self) -> "pb.Layout":
        columns = {"vector": self.scales.columns, **self.columns} if self.scales else self.columns
        message = pb.Layout(
            fields=field_columns(columns),
            labels=self.labels,
            scales=column_scales(self.scales) if self.scales else [],
            split_signs=self.unsigned,
        )
        message.MergeFromString(self.rest)
        return message

    def content(self) -> list[str]:
        """The columns that are compared."""
        mapped = [name for field in _CONTENT for name in self.columns.get(field, ())]
        return list(dict.fromkeys([*mapped, *(self.scales.columns if self.scales else ())]))

    def names(self) -> list[str]:
        """Every column that is read."""
        mapped = [name for names in self.columns.values() for name in names]
        labels = ["labels"] if pb.Layout.FromString(self.rest).labels_from_object else []
        return list(dict.fromkeys([*mapped, *self.labels.values(), *labels, *self.content()]))

    def without_id(self) -> "Layout":
        return replace(self, columns={f: names for f, names in self.columns.items() if f != "id"})
