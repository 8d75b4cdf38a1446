"""Turns arrays and some facts about them into bytes and back, without pickle, which could run code.

The form is one line of JSON, with the facts and each array's name, type and shape, and then each array's raw
values.
"""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from models.windows import Array


def pack(facts: Mapping[str, Any], arrays: Mapping[str, Array]) -> bytes:
    """Return the facts, which must suit JSON, and the named arrays as one string of bytes."""
    layout = [(name, array.dtype.str, array.shape) for name, array in arrays.items()]
    header = json.dumps({"facts": facts, "arrays": layout}).encode()
    return b"".join([header, b"\n", *(array.tobytes() for array in arrays.values())])


def unpack(data: bytes) -> tuple[dict[str, Any], dict[str, Array]]:
    """Return the facts and the arrays that `pack` was given. The arrays are copies, and can be changed."""
    offset = data.index(b"\n") + 1
    header = json.loads(data[:offset])
    arrays = {}
    for name, dtype, shape in header["arrays"]:
        values = np.frombuffer(data, dtype, count=math.prod(shape), offset=offset)
        arrays[name] = values.reshape(shape).copy()
        offset += values.nbytes
    return header["facts"], arrays
