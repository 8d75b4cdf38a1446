"""Arrays and their description as bytes, without pickle: a line of JSON, then each array's raw values."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from models.windows import Array


def pack(facts: Mapping[str, Any], arrays: Mapping[str, Array]) -> bytes:
    layout = [(name, array.dtype.str, array.shape) for name, array in arrays.items()]
    header = json.dumps({"facts": facts, "arrays": layout}).encode()
    return b"".join([header, b"\n", *(array.tobytes() for array in arrays.values())])


def unpack(data: bytes) -> tuple[dict[str, Any], dict[str, Array]]:
    offset = data.index(b"\n") + 1
    header = json.loads(data[:offset])
    arrays = {}
    for name, dtype, shape in header["arrays"]:
        arrays[name] = np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape).copy()
        offset += arrays[name].nbytes
    return header["facts"], arrays
