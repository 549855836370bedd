"""What was read from each of the user's files, and what was not used.

Each reader returns a `FileReport`. Its sentence tells everything, and a warning repeats only the
omissions that may change the answer.
"""

import os
import reprlib
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from deap_wsn._files import PathLike

MOST_LISTED = 30  # unused columns in a report's sentence
MOST_IN_A_WARNING = 8
_NAMES = reprlib.Repr()
_NAMES.maxstring = 60


@dataclass(frozen=True)
class ColumnUse:
    """Which of a file's columns or attributes were used. One without a name goes by its number."""

    used: Mapping[str | int, str] = field(default_factory=dict)  # each one's role
    unused: Sequence[str | int] = ()
    # Those of the unused that may matter, each with advice on how to use it, if there is any.
    suspect: Mapping[str | int, str] = field(default_factory=dict)


class Concern(NamedTuple):
    """A warning about a file's features."""

    text: str
    unless_shared: bool = False  # It is dropped if the same file serves another role too.


@dataclass(frozen=True)
class FileReport:
    """One file in one role, such as "targets". `content` is what was read, such as "3 lines"."""

    role: str
    path: PathLike
    content: str
    columns: ColumnUse = field(default_factory=ColumnUse)
    left_out: Sequence[str] = ()  # features and layers
    concerns: Sequence[Concern] = ()

    def sentence(self) -> str:
        """All of it, in one line."""
        used = (
            role if role == str(name).lower() else f"{_quoted(name)} as {role}"
            for name, role in self.columns.used.items()
        )
        parts = {
            "columns used": ", ".join(used),
            "columns not used": listed(self.columns.unused, MOST_LISTED),
            "left out": ", ".join(self.left_out),
        }
        details = "".join(f"; {label}: {text}" for label, text in parts.items() if text)
        return f"{self.role} from {self.path}: {self.content}{details}"


def counted(counts: Mapping[str, int]) -> list[str]:
    """Such as "1 line" and "2 polygons". A noun's plural goes before any " with"."""
    parts = ((count, *noun.partition(" with")) for noun, count in counts.items() if count)
    return [f"{n:,} {noun}{'' if n == 1 else 's'}{word}{rest}" for n, noun, word, rest in parts]


def listed(names: Sequence[str | int], most: int) -> str:
    """The first few names of columns or layers."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(_quoted, names[:most])) + more


def layers_left_out(names: Sequence[str]) -> list[str]:
    """The entry of a report's `left_out` for some layers, if there are any."""
    plural = "" if len(names) == 1 else "s"
    return [f"the layer{plural} {listed(names, MOST_IN_A_WARNING)}"] if names else []


def left_out_concerns(left_out: Sequence[str], advice: str = "") -> list[Concern]:
    """The usual concern about features or layers that are left out, if there are any."""
    if not left_out:
        return []
    text = f"{subject(left_out)} left out" + (f": {advice}" if advice else "")
    return [Concern(text, unless_shared=True)]


def subject(entries: Sequence[str]) -> str:
    """Entries of `counted` or `layers_left_out` with their verb, such as "2 lines are"."""
    is_one = len(entries) == 1 and entries[0].startswith(("1 ", "the layer "))
    return f"{' and '.join(entries)} {'is' if is_one else 'are'}"


@contextmanager
def collecting(sources: Iterable[object]) -> Iterator[list[FileReport]]:
    """A list for the reports on those of `sources` that are paths. Then each file gets its warning.

    The warnings come after an error too, since they may explain it.
    """
    files = [os.path.realpath(one) for one in sources if isinstance(one, str | os.PathLike)]
    reports: list[FileReport] = []
    try:
        yield reports
    finally:
        for file in dict.fromkeys(files):
            own = [report for report in reports if os.path.realpath(report.path) == file]
            if text := _warning(own, is_shared=files.count(file) > 1):
                warnings.warn(f"{own[0].path}: {text}", stacklevel=4)


def _warning(reports: Sequence[FileReport], *, is_shared: bool) -> str:
    """That of one file. A column that any of its roles uses is no concern."""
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
        names = listed(sorted(suspect, key=lambda name: not suspect[name]), MOST_IN_A_WARNING)
        start = f"the column {names} is" if len(suspect) == 1 else f"the columns {names} are"
        advice = "; ".join(list(dict.fromkeys(filter(None, suspect.values())))[:MOST_IN_A_WARNING])
        texts.append(f"{start} ignored" + (f": {advice}" if advice else ""))
    return "; ".join(dict.fromkeys(texts))


def _quoted(name: str | int) -> str:
    return f"no. {name}" if isinstance(name, int) else _NAMES.repr(name)
