"""The protocol's message classes, made from the descriptors that the build compiled."""

from importlib import resources
from typing import TYPE_CHECKING

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import Message

SERVICE = "/subsieve.v1.SubsieveService/"

if TYPE_CHECKING:
    from subsieve.v1.config_pb2 import *  # noqa: F403
    from subsieve.v1.element_pb2 import *  # noqa: F403
    from subsieve.v1.interpretation_pb2 import *  # noqa: F403
    from subsieve.v1.messages_pb2 import *  # noqa: F403
    from subsieve.v1.summary_pb2 import *  # noqa: F403
    from subsieve.v1.table_pb2 import *  # noqa: F403
else:
    _compiled = (resources.files("subsieve") / "v1" / "descriptors.binpb").read_bytes()
    _files = descriptor_pb2.FileDescriptorSet.FromString(_compiled).file
    # A pool of its own cannot clash with code that a user generated from the same files.
    _classes = message_factory.GetMessages(_files, descriptor_pool.DescriptorPool())
    globals().update({name.rpartition(".")[2]: kind for name, kind in _classes.items()})


def enum_words(message: Message, field: str) -> dict[int, str]:
    """The values of an enum field as users spell them, such as "streaming-greedy"."""
    enum = message.DESCRIPTOR.fields_by_name[field].enum_type
    assert enum is not None
    prefix = enum.values[0].name.removesuffix("UNSPECIFIED")
    return {
        v.number: v.name.removeprefix(prefix).lower().replace("_", "-") for v in enum.values[1:]
    }


def enum_word(message: Message, field: str) -> str:
    return enum_words(message, field).get(getattr(message, field), "unknown")
