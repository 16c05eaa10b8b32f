"""Makes an element of one item of an iterable: a string, a list or a set."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from subsieve._element import Element, is_missing


def to_element(item: Any) -> Element:
    if isinstance(item, Element):
        return item
    if isinstance(item, str | bytes):
        line = item if isinstance(item, str) else item.decode(errors="replace")
        return Element(text=line.rstrip("\r\n"))
    if isinstance(item, set | frozenset):
        return Element(tokens=sorted(item, key=str))  # A set's own order differs by process.
    if is_missing(item):
        return Element(text="")
    if not isinstance(item, Iterable):
        raise TypeError(
            f"a {type(item).__name__} is no element; pass a string, a vector, a list of "
            "tokens, a dict or an Element"
        )
    values: Any = item if hasattr(item, "__array__") else list(item)
    if isinstance(next(iter(values), ""), str):
        return Element(tokens=values)
    return Element(vector=np.asarray(values))


def is_record(item: Any) -> bool:
    """A dict, or a conversation that stands for one."""
    if isinstance(item, Mapping):
        return True
    is_list = isinstance(item, Sequence) or getattr(item, "dtype", None) == np.object_
    return is_list and isinstance(next(iter(item), None), Mapping)
