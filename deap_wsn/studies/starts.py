"""The starting placements of a study."""

import reprlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from deap_wsn._errors import InputError
from deap_wsn.network.scenario import Scenario

Starts = Scenario | Iterable[Scenario] | Mapping[str, Scenario] | None

# The seeds of the random starts that replace the paper's placements 1 to 7. The fifth is the first
# seed from 8 upward whose starting coverage is within 0.001 of Table 4's 0.7919.
START_SEEDS = (1, 2, 3, 4, 61, 6, 7)
DEFAULT_STARTS = {f"start-{number}": START_SEEDS[number - 1] for number in (5, 6, 7)}


def named_starts(starts: Starts) -> dict[str, Scenario]:
    """Return the starts by name. Starts that have no name are numbered."""
    if starts is None:
        return {name: Scenario.random(50, seed=seed) for name, seed in DEFAULT_STARTS.items()}
    if not isinstance(starts, Mapping):
        listed = starts if isinstance(starts, Iterable) else [starts]
        starts = {f"start-{number}": start for number, start in enumerate(listed, 1)}
    if not starts or not all(isinstance(start, Scenario) for start in starts.values()):
        raise InputError(
            f"starts must be one or more Scenarios, not {reprlib.repr(list(starts.values()))}"
        )
    return {check_name("a start", name): start for name, start in starts.items()}


def names_of_files(paths: Sequence[Path]) -> dict[str, Path]:
    """Name each node file by its stem, or by its whole path if another file has the same stem."""
    for path, count in Counter(path.absolute() for path in paths).items():
        if count > 1:
            raise InputError(f"{path} is given twice: give each start once")
    stems = Counter(path.stem for path in paths)
    return {path.stem if stems[path.stem] == 1 else path.as_posix(): path for path in paths}


def check_name(what: str, name: object) -> str:
    """Return `name`, or raise InputError unless it is one line of printable text."""
    if isinstance(name, str) and name.strip() and name.isprintable():
        return name
    raise InputError(f"the name of {what} must be one line of text, not {reprlib.repr(name)}")
