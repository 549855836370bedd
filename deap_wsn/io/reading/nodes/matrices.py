"""Converting numeric arrays to tables, and reading NumPy files (.npy)."""

import io
import math
import tokenize
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_NODES
from deap_wsn.io.reading.files import check_size
from deap_wsn.io.reading.nodes.table import Row, Table, check_count

MAX_WIDTH = 8  # A matrix with more columns than this is not taken for a table of nodes.


def is_npy(data: bytes) -> bool:
    """Tell whether the data begins like a file from `numpy.save`."""
    return data.startswith(npy.MAGIC_PREFIX)


def read_npy(data: bytes) -> Table:
    """Return the table in a matrix of positions or a structured array. Nothing is unpickled."""
    file = io.BytesIO(data)
    try:
        is_version_1 = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
        if dtype.hasobject:
            raise InputError(
                "it holds Python objects, which are never unpickled: save it as floats"
            )
        # Check the size first, since NumPy would allocate whatever the header claims.
        if math.prod(shape) * max(dtype.itemsize, 1) > len(data):
            raise ValueError("truncated")
        array = np.load(io.BytesIO(data), allow_pickle=False)
        array.ravel()[: MAX_WIDTH * MAX_NODES].tolist()  # Damaged text raises SystemError here.
    except InputError:
        raise
    except (
        ValueError,
        TypeError,
        SyntaxError,
        OverflowError,
        SystemError,
        tokenize.TokenError,
    ) as error:
        raise InputError("the .npy file is damaged: save it again") from error
    if dtype.names and array.ndim == 1:
        return table_of_columns(list(dtype.names), [array[name] for name in dtype.names])
    matrix = node_per_row(array) if array.ndim == 2 else array.reshape(1, -1)
    if dtype.kind not in "iufU" or array.ndim > 2 or not 2 <= matrix.shape[1] <= MAX_WIDTH:
        raise InputError(
            f"it must be an n-by-2 or 2-by-n array of numbers, not {dtype} of shape {shape}"
        )
    return table_of_columns([""] * matrix.shape[1], list(matrix.T))


def node_per_row(matrix: NDArray[Any]) -> NDArray[Any]:
    """Return the matrix, transposed if it seems to have a column for each node."""
    rows, columns = matrix.shape
    if columns == 2 or rows == 2:
        return matrix if columns == 2 else matrix.T
    return matrix.T if columns > max(rows, 3) or rows == 1 else matrix


def table_of_columns(
    names: list[str], columns: list[NDArray[Any]], roles: Mapping[str, int] | None = None
) -> Table:
    """Return the table whose columns are these arrays of equal length."""
    check_count(columns[0])
    check_size("values", len(columns) * len(columns[0]), 40 * MAX_NODES)
    nodes = zip(*(column.tolist() for column in columns), strict=True)
    rows = [Row(f"node {n}", list(map(_text, values))) for n, values in enumerate(nodes, start=1)]
    return Table(names, rows, dict(roles or {}))


def _text(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value).strip()
