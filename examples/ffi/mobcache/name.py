"""name.h: ids for items that are known by a name."""
from ctypes import c_size_t, c_uint64, c_void_p

from ._calls import Export

_name_id = Export("name_id", c_uint64, name=c_void_p, size=c_size_t)


def name_id(name: str | bytes | bytearray | memoryview) -> int:
    """Returns the id of a name. Text counts as its bytes in UTF-8. Since 1.1."""
    data = name.encode() if isinstance(name, str) else bytes(memoryview(name))
    return int(_name_id.result(data, len(data)))
