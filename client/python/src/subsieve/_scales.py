"""How a table's numeric columns become one vector whose parts are comparable."""

import csv
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

Method = Literal["standard", "max", "none"]

_PREAMBLE = "subsieve scales, version 1\ncolumn,fill,offset,divisor\n"


class Moments(NamedTuple):
    """Of a column's finite values."""

    mean: float
    deviation: float
    largest_magnitude: float

    @classmethod
    def of(cls, values: NDArray[Any]) -> "Moments":
        """Adds in the server's order and precision, so that a session's scales are the same."""
        finite = values[np.isfinite(values)]
        if not finite.size:
            return cls(0, 0, 0)
        distances = finite.astype(np.longdouble) - finite[0]
        shift, square = (terms.cumsum()[-1] / finite.size for terms in (distances, distances**2))
        deviation = np.sqrt(max(square - shift * shift, 0))
        return cls(float(finite[0] + shift), float(deviation), float(np.abs(finite).max()))


@dataclass(frozen=True)
class Scales:
    """A column's part of the vector is (value - offset) / divisor; an empty cell has its `fill`.

    All who feed one session, and all shards of a merge, must use the same.
    """

    columns: Sequence[str]
    offsets: Sequence[float]
    divisors: Sequence[float]
    fills: Sequence[float]

    @classmethod
    def estimate(cls, sample: Any, method: Method = "standard") -> "Scales":
        """From every column of a pandas frame, an Arrow table or a dict of columns."""
        from subsieve._arrow import as_floats
        from subsieve._records import Records
        from subsieve._sources import tables

        table = Records.joined(list(tables(sample)))
        moments = {name: Moments.of(as_floats(table.cells(name), name)) for name in table.names}
        return scales_from(moments, method)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Scales":
        """From a file of `save`, or of the command line's --save-scales."""
        with open(path, encoding="utf-8-sig", errors="replace") as file:
            known = file.read(len(_PREAMBLE)) == _PREAMBLE
            try:
                rows = [row for row in csv.reader(file) if row] if known else []
                columns, *numbers = zip(*rows, strict=True)
                fills, offsets, divisors = (tuple(map(float, column)) for column in numbers)
            except (ValueError, csv.Error):
                raise ValueError(f"{path} is not a file of column scales, version 1") from None
        return cls(columns, offsets, divisors, fills)

    def save(self, path: str | os.PathLike[str]) -> None:
        """For `load`, and for the command line's --load-scales."""
        numbers = (map(float, column) for column in (self.fills, self.offsets, self.divisors))
        with open(path, "w", encoding="utf-8", newline="") as file:
            file.write(_PREAMBLE)
            writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
            writer.writerows(zip(self.columns, *numbers, strict=True))


def check_method(method: object) -> str:
    if not isinstance(method, str) or method not in get_args(Method):
        raise ValueError(f"scale is 'auto', 'standard', 'max', 'none' or Scales, not {method!r}")
    return method


def scales_from(moments: Mapping[str, Moments], method: str) -> Scales:
    """For rows that no server sees together: a sample of the caller's, or a frame of Spark."""
    means, zeros = tuple(m.mean for m in moments.values()), (0.0,) * len(moments)
    if check_method(method) == "standard":
        # A column that has not varied yet, but for rounding, is measured against its own size.
        offsets = means
        divisors = [
            m.deviation if m.deviation > 1e-12 * abs(m.mean) else m.largest_magnitude
            for m in moments.values()
        ]
    elif method == "max":
        offsets, divisors = zeros, [m.largest_magnitude for m in moments.values()]
    else:
        offsets, divisors = zeros, list(zeros)
    return Scales(tuple(moments), offsets, tuple(divisor or 1.0 for divisor in divisors), means)
