"""The nodes in a MATLAB file (.mat), as saved with -v6 or -v7.

SciPy's `loadmat` is not used: it unpacks without a bound, and a damaged file can crash the
interpreter in it. Plain matrices of numbers are all that we need, and they are simple. A file
is a 128-byte header and then elements, each a type, a size and a content. A variable is an
element, perhaps compressed, that holds four more: flags, shape, name and values.
"""

import itertools
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_FILE_BYTES, MAX_NODES
from deap_wsn.io.reading.nodes.columns import Choice, is_header
from deap_wsn.io.reading.nodes.table import Row, Table, check_count, check_size

_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_OTHER_VERSIONS = (b"MATLAB 7.3 MAT-file", bytes(4))  # Version 4 begins with a type, 0 for doubles.
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX = 0x800
_MAX_VARIABLES = 1_000
_MAX_WIDTH = 8  # A matrix with more numbers for each node is something else.

Array = NDArray[Any]


def is_matlab(data: bytes) -> bool:
    """Whether the bytes begin as a MAT-file of any version does."""
    return data[124:128] in _BYTE_ORDERS or data.startswith(_OTHER_VERSIONS)


def read_matlab(data: bytes, choice: Choice) -> Table:
    """The vectors named x and y, or else the only matrix of positions."""
    if data[124:128] not in _BYTE_ORDERS:
        raise InputError("MATLAB's -v4 and -v7.3 files are not read: save it with -v7")
    try:
        matrices = {name: _node_per_row(array) for name, array in _variables(data) if array.size}
    except InputError:
        raise
    except (ValueError, KeyError, struct.error, zlib.error) as error:
        raise InputError("the MAT-file is damaged: save it again") from error
    matrices = {name: array for name, array in matrices.items() if array.shape[1] <= _MAX_WIDTH}
    for length in sorted({len(array) for array in matrices.values()}, reverse=True):
        columns = _columns({name: a for name, a in matrices.items() if len(a) == length})
        if is_header(list(columns), choice):
            return _table(list(columns), list(columns.values()))
    positions = _only_positions(matrices)
    return _table([""] * positions.shape[1], list(positions.T))


def _node_per_row(array: Array) -> Array:
    rows, columns = array.shape
    if columns == 2 or rows == 2:
        return array if columns == 2 else array.T
    return array.T if columns > max(rows, 3) or rows == 1 else array


def _columns(matrices: dict[str, Array]) -> dict[str, Array]:
    """Vectors under their names, and the columns of a matrix as name.1, name.2 and so on."""
    return {
        name if matrix.shape[1] == 1 else f"{name}.{number}": column
        for name, matrix in matrices.items()
        for number, column in enumerate(matrix.T, start=1)
    }


def _only_positions(matrices: dict[str, Array]) -> Array:
    wide = {name: array for name, array in matrices.items() if array.shape[1] > 1}
    # A single point beside a list of them is a sink or the field's size.
    wide = {name: array for name, array in wide.items() if len(array) > 1} or wide
    names = [name for name, array in wide.items() if array.shape[1] == 2] or list(wide)
    if not names:
        raise InputError("it has no n-by-2 or 2-by-n matrix, and no vectors x and y of one length")
    if len(names) > 1:
        raise InputError(
            f"both {names[0]!r} and {names[1]!r} could be the nodes: choose one, "
            f"such as with --columns {names[0]}.1,{names[0]}.2"
        )
    return wide[names[0]]


def _table(names: list[str], columns: list[Array]) -> Table:
    check_count(columns[0])
    check_size("values", len(columns) * len(columns[0]), _MAX_WIDTH * 2 * MAX_NODES)
    nodes = zip(*(column.tolist() for column in columns), strict=True)
    rows = [
        Row(f"node {number}", [repr(value).removesuffix(".0") for value in values])
        for number, values in enumerate(nodes, start=1)
    ]
    return Table(names, rows)


def _variables(data: bytes) -> Iterator[tuple[str, Array]]:
    """The real two-dimensional arrays; text, cells, structs and objects are passed over."""
    order = _BYTE_ORDERS[data[124:128]]
    unpacked = 0
    for count, (kind, content) in enumerate(_elements(data[128:], order), start=1):
        check_size("variables", count, _MAX_VARIABLES)
        if kind == _COMPRESSED:
            content = zlib.decompressobj().decompress(content, MAX_FILE_BYTES + 1)
            check_size("bytes once unpacked", unpacked := unpacked + len(content), MAX_FILE_BYTES)
            ((kind, content),) = itertools.islice(_elements(content, order), 1)
        parts = list(itertools.islice(_elements(content, order), 4)) if kind == _MATRIX else []
        flags = struct.unpack_from(order + "I", parts[0][1])[0] if parts else 0
        if flags & 0xFF in _NUMERIC_CLASSES and not flags & _COMPLEX:
            _, (_, shape), (_, name), (value_type, values) = parts
            if name and len(shape) == 8:  # MATLAB keeps its own notes in a nameless variable.
                array = np.frombuffer(values, order + _TYPES[value_type])
                size = struct.unpack(order + "2I", shape)
                yield name[:63].decode("ascii"), array.reshape(size, order="F")


def _elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    offset = 0
    while offset < len(data):
        kind, size = struct.unpack_from(order + "2I", data, offset)
        if kind >> 16:  # Up to four bytes share the eight of their tag.
            yield kind & 0xFFFF, data[offset + 4 : offset + 8][: kind >> 16]
            offset += 8
            continue
        if offset + 8 + size > len(data):
            raise ValueError("cut short")
        yield kind, data[offset + 8 : offset + 8 + size]
        offset += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
