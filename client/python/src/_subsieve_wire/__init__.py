"""Writes Arrow's columns as a subsieve.v1.Table, for the client and for subsieve-arrow.

It keeps each value's type and says nothing of its meaning. The bytes are written here, and not by
Protobuf, which would fill in offsets a number at a time and make subsieve-arrow slower to start.
proto/subsieve/v1/table.proto has the numbers of the fields and of the types.
"""

# mypy: disable-error-code="import-untyped"

import json
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

# A column. It stays a list if it holds objects, or values that share no type.
Cells: TypeAlias = pa.Array | list[Any]
# Gives what stands in JSON for bytes, or for an object of a type that JSON lacks.
Substitute: TypeAlias = Callable[[Any], Any]

_NOTHING, _NUMBER, _STRING, _BYTES, _BOOLEAN, _TIME, _LIST, _STRUCT, _JSON = range(9)
_FIELD_OF_NUMBERS = {"<f4": 1, "<f8": 2, "<i8": 3}

_Pieces: TypeAlias = list[bytes | memoryview]


def is_number(kind: pa.DataType) -> bool:
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def is_string(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def is_bytes(kind: pa.DataType) -> bool:
    checks = ("is_binary", "is_large_binary", "is_fixed_size_binary", "is_binary_view")
    return any(getattr(pa.types, check)(kind) for check in checks)


def is_list(kind: pa.DataType) -> bool:
    lists = pa.ListType | pa.LargeListType | pa.FixedSizeListType
    views = pa.ListViewType | pa.LargeListViewType
    return isinstance(kind, lists | views) and not pa.types.is_map(kind)


def plain(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """In one piece, and without the encodings that few of Arrow's functions know."""
    if isinstance(column, pa.ChunkedArray):
        pieces = [plain(chunk) for chunk in column.chunks or [pa.nulls(0, column.type)]]
        return pa.concat_arrays(pieces) if pieces[1:] else pieces[0]
    if isinstance(column, pa.ExtensionArray):
        return plain(column.storage)
    if pa.types.is_dictionary(column.type):
        return plain(column.dictionary).take(column.indices)
    if pa.types.is_run_end_encoded(column.type):
        return plain(pc.run_end_decode(column))
    if pa.types.is_float16(column.type):
        return column.cast(pa.float32())
    return column.cast(pa.large_string()) if is_string(column.type) else column


def list_bounds(lists: pa.Array) -> NDArray[np.int64]:
    """Where each list begins in `lists.flatten()`, and where the last one ends."""
    lengths = pc.list_value_length(lists).fill_null(0).to_numpy()
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def _for_json(value: Any, substitute: Substitute) -> Any:
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list) and value and all(map(_is_pair, value)):  # As Arrow gives a map.
        value = dict(value) if len(dict(value)) == len(value) else value
    if isinstance(value, Mapping):
        return {_key(key): _for_json(item, substitute) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        items = value if isinstance(value, list | tuple) else sorted(value, key=str)
        return [_for_json(item, substitute) for item in items]
    if hasattr(value, "tolist") and not isinstance(value, np.datetime64 | np.longdouble):
        return _for_json(value.tolist(), substitute)
    return substitute(value)


def _is_pair(item: Any) -> bool:
    return isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], str | bytes | int)


def _key(key: Any) -> str | int:
    if isinstance(key, bytes):
        return key.decode(errors="backslashreplace")
    return key if isinstance(key, str | int) else str(key)


def to_json(value: Any, substitute: Substitute) -> str:
    return json.dumps(_for_json(value, substitute), ensure_ascii=False, separators=(",", ":"))


def _varint(number: int) -> bytes:
    digits = bytearray()
    while number > 0x7F:
        digits.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes([*digits, number])


def _field(number: int, *pieces: bytes | memoryview) -> _Pieces:
    return [bytes([number << 3 | 2]) + _varint(sum(map(len, pieces))), *pieces]


def _raw(values: NDArray[Any], kind: str) -> memoryview:
    return np.ascontiguousarray(values, kind).view(np.uint8).data


def _ends(bounds: NDArray[np.int64]) -> memoryview:
    return _raw(bounds[1:] - bounds[0], "<u4")


def _exceeds(numbers: pa.Array, limit: int) -> bool:
    return max(abs(end or 0) for end in pc.min_max(numbers).as_py().values()) > limit


class Column:
    """Converts once, so that writing any run of its rows takes little more than a copy.

    The members of a struct may be given in `members`, where `cells` then only says which rows
    are null.
    """

    def __init__(
        self,
        name: str,
        cells: Cells,
        substitute: Substitute,
        members: "list[Column] | None" = None,
    ) -> None:
        self._numbers: tuple[NDArray[Any], str] | None = None  # With their type on the wire.
        self._strings: tuple[NDArray[np.uint8], NDArray[np.int64]] | None = None  # With bounds.
        self._lists: NDArray[np.int64] | None = None
        self._members = members or []
        column = None if isinstance(cells, list) else plain(cells)
        kind = _STRUCT if members else None
        if kind is None and column is not None:
            kind = self._take(column, substitute)
        if kind is None:
            values = cells if column is None else column.to_pylist()
            texts = [None if v is None else to_json(v, substitute) for v in values]
            # A lenient decoder leaves lone surrogates, which UTF-8 cannot hold.
            encoded = [text and text.encode(errors="replace") for text in texts]
            column, kind = pa.array(encoded, pa.large_binary()), _JSON
            self._take_strings(column)
        assert column is not None
        masked = column.null_count or kind in (_NOTHING, _STRUCT)
        self._present = column.is_valid().to_numpy(zero_copy_only=False) if masked else None
        self._head = b"".join([*_field(1, name.encode(errors="replace")), bytes([2 << 3, kind])])

    def _take(self, column: pa.Array, substitute: Substitute) -> int | None:
        """Its type in the protocol, or None if only JSON can hold it."""
        kind = column.type
        if pa.types.is_null(kind):
            return _NOTHING
        if pa.types.is_struct(kind):
            parts = zip(kind, column.flatten(), strict=True)
            self._members = [Column(field.name, part, substitute) for field, part in parts]
            return _STRUCT
        if pa.types.is_map(kind):
            pairs = pa.struct([kind.key_field.with_name("key"), kind.item_field.with_name("value")])
            return self._take_lists(column.cast(pa.list_(pairs)))
        if is_list(kind):
            return self._take_lists(column)
        if is_number(kind):
            if pa.types.is_decimal(kind) or (kind == pa.uint64() and _exceeds(column, 2**63 - 1)):
                self._take_strings(column.cast(pa.large_string()))
            else:
                self._take_numbers(column.fill_null(0) if column.null_count else column)
            return _NUMBER
        if is_string(kind) or is_bytes(kind):
            self._take_strings(column)
            return _STRING if is_string(kind) else _BYTES
        if pa.types.is_boolean(kind) or (
            pa.types.is_temporal(kind) and not pa.types.is_interval(kind)
        ):
            self._take_strings(column.cast(pa.large_string()))
            return _BOOLEAN if pa.types.is_boolean(kind) else _TIME
        return None

    def _take_lists(self, lists: pa.Array) -> int | None:
        items = plain(lists.flatten())
        if pa.types.is_struct(items.type) and [f.name for f in items.type] == ["key", "value"]:
            names, weights = map(plain, items.flatten())
            spelled = is_string(names.type) or is_number(names.type)
            if names.null_count or not (spelled and is_number(weights.type)):
                return None
            self._take_strings(names.cast(pa.large_string()))
            self._take_numbers(weights.cast(pa.float64(), safe=False))
        elif pa.types.is_integer(items.type) and items.type.bit_width == 8:
            self._take_numbers(items.cast(pa.float32()))  # Pixels, at half the size of int64.
        elif is_number(items.type):
            whole = pa.types.is_integer(items.type)
            if whole and (items.null_count or items.type == pa.uint64()):
                if _exceeds(items, 2**53 if items.null_count else 2**63 - 1):
                    return None
                whole = not items.null_count
            exact = whole or pa.types.is_floating(items.type)
            self._take_numbers(items if exact else items.cast(pa.float64()))
        elif not items.null_count and (is_string(items.type) or pa.types.is_null(items.type)):
            self._take_strings(items.cast(pa.large_string()))
        else:
            return None
        self._lists = list_bounds(lists)
        return _LIST

    def _take_numbers(self, numbers: pa.Array) -> None:
        values = numbers.to_numpy(zero_copy_only=False)  # A null among floats becomes NaN.
        self._numbers = values, f"<f{values.itemsize}" if values.dtype.kind == "f" else "<i8"

    def _take_strings(self, strings: pa.Array) -> None:
        strings, bounds = strings.cast(pa.large_binary()), np.zeros(1, np.int64)
        _, offsets, data = strings.buffers()
        if len(strings):
            bounds = np.frombuffer(offsets, np.int64, len(strings) + 1, 8 * strings.offset)
        used = np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]]
        self._strings = used, bounds - bounds[0]

    def pieces(self, start: int, stop: int) -> _Pieces:
        """Those rows as a TableColumn."""
        pieces: _Pieces = [self._head]
        if self._present is not None:
            pieces += _field(3, _raw(self._present[start:stop], "u1"))
        for member in self._members:
            pieces += _field(7, *member.pieces(start, stop))
        if self._lists is not None:
            pieces += _field(6, _ends(self._lists[start : stop + 1]))
            start, stop = self._lists[start], self._lists[stop]
        if self._numbers is not None:
            numbers, kind = self._numbers
            pieces += _field(4, *_field(_FIELD_OF_NUMBERS[kind], _raw(numbers[start:stop], kind)))
        if self._strings is not None:
            data, bounds = self._strings
            text = _field(1, data[bounds[start] : bounds[stop]].data)
            pieces += _field(5, *text, *_field(2, _ends(bounds[start : stop + 1])))
        return pieces


def serialize(columns: Iterable[Column], start: int, stop: int) -> bytes:
    """Those rows as a Table."""
    pieces: _Pieces = [bytes([1 << 3]) + _varint(stop - start)]
    for column in columns:
        pieces += _field(2, *column.pieces(start, stop))
    return b"".join(pieces)
