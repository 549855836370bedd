"""Reports on what was read from each of the user's files, and what was not used.

Each reader returns a `FileReport`. Its `sentence` lists everything, and a warning repeats only the
omissions that may change the result.
"""

import os
import reprlib
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from deap_wsn._files import PathLike

MAX_LISTED = 30  # The maximum number of unused columns that a report's sentence names.
MAX_IN_WARNING = 8  # The maximum number of names, or pieces of advice, in one warning.
_NAMES = reprlib.Repr()
_NAMES.maxstring = 60


@dataclass(frozen=True)
class ColumnUse:
    """Which of a file's columns or attributes were used. An unnamed column is given by number."""

    used: Mapping[str | int, str] = field(default_factory=dict)  # the role of each used column
    unused: Sequence[str | int] = ()
    # The unused columns that may matter, each with advice on how to use it, or with "".
    suspect: Mapping[str | int, str] = field(default_factory=dict)


class Concern(NamedTuple):
    """A warning about a file's features."""

    text: str
    unless_shared: bool = False  # If True, it is dropped when the file has a second role.


@dataclass(frozen=True)
class FileReport:
    """A report on one file in one role, such as "targets"."""

    role: str
    path: PathLike
    content: str  # what was read, such as "3 lines"
    columns: ColumnUse = field(default_factory=ColumnUse)
    left_out: Sequence[str] = ()  # the features and layers that were not used
    concerns: Sequence[Concern] = ()

    def sentence(self) -> str:
        """Return the whole report as one line."""
        used = (
            role if role == str(name).lower() else f"{_quoted(name)} as {role}"
            for name, role in self.columns.used.items()
        )
        parts = {
            "columns used": ", ".join(used),
            "columns not used": listed(self.columns.unused, MAX_LISTED),
            "left out": ", ".join(self.left_out),
        }
        details = "".join(f"; {label}: {text}" for label, text in parts.items() if text)
        return f"{self.role} from {self.path}: {self.content}{details}"


def counted(counts: Mapping[str, int]) -> list[str]:
    """Return a phrase such as "1 line" or "2 polygons" for each count that is not zero.

    In a noun such as "feature with a line", the plural ending goes before " with".
    """
    parts = ((count, *noun.partition(" with")) for noun, count in counts.items() if count)
    return [f"{n:,} {noun}{'' if n == 1 else 's'}{word}{rest}" for n, noun, word, rest in parts]


def listed(names: Sequence[str | int], limit: int) -> str:
    """Return the first `limit` names of columns or layers, quoted, and the number of the others."""
    more = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(map(_quoted, names[:limit])) + more


def layers_left_out(names: Sequence[str]) -> list[str]:
    """Return the entry for these layers in a report's `left_out`; no entry for no layers."""
    plural = "" if len(names) == 1 else "s"
    return [f"the layer{plural} {listed(names, MAX_IN_WARNING)}"] if names else []


def left_out_concerns(left_out: Sequence[str], advice: str = "") -> list[Concern]:
    """Return a concern that names the features or layers that are left out, if there are any."""
    if not left_out:
        return []
    text = f"{subject(left_out)} left out" + (f": {advice}" if advice else "")
    return [Concern(text, unless_shared=True)]


def subject(entries: Sequence[str]) -> str:
    """Join entries of `counted` or `layers_left_out` and add the verb, as in "2 lines are"."""
    is_one = len(entries) == 1 and entries[0].startswith(("1 ", "the layer "))
    return f"{' and '.join(entries)} {'is' if is_one else 'are'}"


@contextmanager
def collecting(sources: Iterable[object]) -> Iterator[list[FileReport]]:
    """Yield a list for the readers' reports, and then give at most one warning for each file.

    The files are the `sources` that are paths. The warnings are given after an error too, since
    they may explain it.
    """
    files = [os.path.realpath(one) for one in sources if isinstance(one, str | os.PathLike)]
    reports: list[FileReport] = []
    try:
        yield reports
    finally:
        for file in dict.fromkeys(files):
            on_file = [report for report in reports if os.path.realpath(report.path) == file]
            if text := _warning(on_file, is_shared=files.count(file) > 1):
                warnings.warn(f"{on_file[0].path}: {text}", stacklevel=4)


def _warning(reports: Sequence[FileReport], *, is_shared: bool) -> str:
    """Return the warning for one file, or "". It omits a column that any role of the file uses."""
    used = {name for report in reports for name in report.columns.used}
    suspect: dict[str | int, str] = {}
    for report in reports:
        for name, advice in report.columns.suspect.items():
            if name not in used:
                suspect[name] = suspect.get(name) or advice
    texts = [
        concern.text
        for report in reports
        for concern in report.concerns
        if not (concern.unless_shared and is_shared)
    ]
    if suspect:
        names = listed(sorted(suspect, key=lambda name: not suspect[name]), MAX_IN_WARNING)
        start = f"the column {names} is" if len(suspect) == 1 else f"the columns {names} are"
        advice = "; ".join(list(dict.fromkeys(filter(None, suspect.values())))[:MAX_IN_WARNING])
        texts.append(f"{start} ignored" + (f": {advice}" if advice else ""))
    return "; ".join(dict.fromkeys(texts))


def _quoted(name: str | int) -> str:
    return f"no. {name}" if isinstance(name, int) else _NAMES.repr(name)
