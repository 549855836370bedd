"""A logbook of plain data, which JSON and pandas accept without conversion."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from deap import tools

from deap_wsn._errors import InputError


class Numbers(list[Any]):
    """A list that holds an array-valued statistic, and otherwise behaves like the array.

    It is a list so that JSON accepts it. It has the array's attributes, arithmetic and indexing,
    because programs use those on logged values. Only `==` works as for a list, so that logbooks can
    be compared.
    """

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(np.array(self), name)

    def __getitem__(self, where: Any) -> Any:
        return super().__getitem__(where) if type(where) is int else np.array(self)[where]


def _array_method(name: str) -> Callable[..., Any]:
    return lambda self, *others: getattr(np.array(self), name)(*others)


for _name in ("copy", *vars(np.lib.mixins.NDArrayOperatorsMixin)):
    if callable(getattr(np.ndarray, _name, None)) and _name not in ("__eq__", "__ne__"):
        setattr(Numbers, _name, _array_method(_name))


def record(logbook: tools.Logbook, row: Mapping[str, Any], compiled: Mapping[str, Any]) -> None:
    """Log the built-in columns and the user's statistics. A chapter may have a column's name."""
    chapters = {name: value for name, value in compiled.items() if isinstance(value, dict)}
    columns = {name: value for name, value in compiled.items() if name not in chapters}
    if clashes := row.keys() & columns.keys():
        raise InputError(f"the logbook has a column {min(clashes)!r}: rename that statistic")
    flat = _plain({**row, **columns})
    logbook.record(**flat)
    logbook.header = logbook.header or list({**flat, **chapters})
    for name, values in chapters.items():
        chapter = logbook.chapters[name]
        chapter.record(**flat | _plain(values))
        chapter.header = chapter.header or list(values)


def dump_logbook(logbook: tools.Logbook) -> dict[str, Any]:
    """Convert a logbook and its chapters to data that `write_record` can store."""
    rows = [
        {k: np.array(v) if isinstance(v, Numbers) else v for k, v in r.items()} for r in logbook
    ]
    chapters = {name: dump_logbook(chapter) for name, chapter in logbook.chapters.items()}
    return {"header": logbook.header, "rows": rows, "chapters": chapters}


def restore_logbook(saved: Mapping[str, Any]) -> tools.Logbook:
    """Rebuild a logbook from the result of `dump_logbook`."""
    logbook = tools.Logbook()
    logbook.extend(map(_plain, saved["rows"]))
    logbook.header = saved["header"]
    logbook.chapters.update({k: restore_logbook(v) for k, v in saved["chapters"].items()})
    return logbook


def _plain(value: Any) -> Any:
    """Replace the NumPy arrays and scalars in a value with lists and Python numbers."""
    if isinstance(value, np.ndarray | np.generic):
        return Numbers(value.tolist()) if value.ndim else value.item()
    if type(value) is dict:
        return {key: _plain(item) for key, item in value.items()}
    return type(value)(map(_plain, value)) if type(value) in (list, tuple) else value
