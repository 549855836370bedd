"""A study's folder: its stored runs, and an index of the files that belong to the study."""

import hashlib
import os
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from deap import tools

from deap_wsn._earlier_releases import REVISION, former_digest
from deap_wsn._errors import InputError
from deap_wsn._files import PathLike, check_not_in_use, check_writable_folder, write_whole
from deap_wsn._records import first_difference, read_record, write_record
from deap_wsn.network.scenario import digest
from deap_wsn.studies.design import Design, Key
from deap_wsn.studies.runs import Outcome

STUDY_KIND, RUN_KIND, FORMAT = "deap_wsn study", "deap_wsn study run", 1
INDEX, LOGBOOKS = "study.json", "logbooks"
ADVICE = "choose another folder, or start afresh with `overwrite=True`"

# The form of every path that a study writes. Other paths in an index are ignored, so that an edited
# index cannot make `overwrite` remove files outside the folder.
_STUDY_PATH = re.compile(r"([a-z]+/)?[a-z0-9][a-z0-9_.-]*")


def load_logbook(path: PathLike) -> tools.Logbook:
    """Read the logbook of one run that a study has stored.

    Args:
        path: A file in the study's `logbooks` folder. Its name is `START.ALGORITHM.RUN.json`. A
            name that is not safe in a file name is simplified, and gets a short hash.

    Returns:
        A `deap.tools.Logbook` with a row for each generation.

    Raises:
        InputError: If the file cannot be read, is damaged, or is not a run of a study.

    Example:
        >>> from deap_wsn import Scenario, compare, load_logbook
        >>> start = Scenario.random(50, seed=1)
        >>> study = compare(start, "adensga", runs=1, generations=3, out="study")
        >>> logbook = load_logbook("study/logbooks/start-1.adensga.1.json")
        >>> logbook.select("gen", "nevals")
        ([0, 1, 2, 3], [20, 20, 20, 20])
    """
    stored = read_record(Path(path), RUN_KIND, FORMAT)
    return Outcome(stored["rows"], stored["seconds"]).logbook()


def file_stem(name: str) -> str:
    """Make a name safe for a file name. Different names stay distinct, even ignoring case."""
    plain = re.sub(r"[^a-z0-9_]+", "-", name.lower())[:40].strip("-_")
    if plain == name:
        return name
    return f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:8]}".lstrip("-")


def run_file(key: Key) -> str:
    """Return the path of a run's file, relative to the study's folder."""
    return f"{LOGBOOKS}/{file_stem(key.placement)}.{file_stem(key.algorithm)}.{key.run}.json"


class Folder:
    """The folder of one study.

    The constructor changes no file. Without `overwrite`, it raises InputError if the folder holds a
    different study.
    """

    def __init__(
        self, path: PathLike, design: Design, *, overwrite: bool, inputs: Iterable[Path] = ()
    ) -> None:
        self.path, self.design, self.overwrite = Path(path), design, overwrite
        self.inputs = [source for source in inputs if source.exists()]
        self.former: set[Key] = set()  # The stored runs of another release's hybrid.
        check_writable_folder(self.path)
        self._protect_inputs([INDEX])
        index = self._read_index()
        self.own = {name for name in index["files"] if self._is_study_file(name)}
        self.starts: dict[str, str] = index["starts"] if self.own else {}
        self.conflict = self._conflict(index["settings"]) if self.own else None
        if self.conflict and not overwrite:
            raise InputError(f"{self.path} holds a study with {self.conflict}: {ADVICE}")

    def check(self, names: Collection[str]) -> None:
        """Raise InputError if any of these files cannot be written, or must not be replaced."""
        self._protect_inputs(names)
        for name in names:
            path = self.path / name
            if path.is_dir():
                raise InputError(f"cannot write {path}: it is a folder")
            if os.path.lexists(path) and name not in self.own and not self.overwrite:
                raise InputError(f"{path} exists, and is not from this study: {ADVICE}")
            check_not_in_use(path)
        for parent in {(self.path / name).parent for name in names}:
            check_writable_folder(parent)

    def clear(self, also: Collection[str] = ()) -> None:
        """Remove the study's own files, and any named in `also`."""
        names = {*self.own, *also}
        self._protect_inputs(names)
        write_whole({self.path / name: None for name in sorted(names)})
        self.own, self.starts, self.conflict = set(), {}, None

    def claim(self, names: Collection[str]) -> None:
        """Add files to the study's index. Call this before writing them."""
        self.own |= set(names)
        self.starts |= {name: digest(start) for name, start in self.design.starts.items()}
        # Stored as pairs: as a key, a start's name could be mistaken for a tag such as "$tuple".
        starts = list(self.starts.items())
        index = {"settings": self.design.settings(), "starts": starts, "files": sorted(self.own)}
        write_record(self.path / INDEX, STUDY_KIND, FORMAT, index)

    def resume(self) -> dict[Key, Outcome]:
        """Prepare the folder for the study's runs, and return the runs that it already holds."""
        names = {key: run_file(key) for key in self.design.keys}
        stored = [key for key, name in names.items() if self._is_study_file(name)]
        done = {} if self.overwrite else {key: self._load(key) for key in stored}
        self.own |= {names[key] for key in done}
        self.check(names.values())
        if self.overwrite:
            self.clear(also=names.values())
        self.claim(names.values())
        return done

    def save(self, key: Key, outcome: Outcome) -> None:
        """Store a finished run."""
        content = {**key._asdict(), "settings": self.design.run_settings(key), **vars(outcome)}
        if outcome.with_error is None:
            del content["with_error"]
        write_record(self.path / run_file(key), RUN_KIND, FORMAT, content)

    def _load(self, key: Key) -> Outcome:
        path = self.path / run_file(key)
        stored, wanted = read_record(path, RUN_KIND, FORMAT), self.design.run_settings(key)
        if difference := first_difference(stored["settings"], wanted):
            raise InputError(f"{path} is a run of {key.algorithm} with {difference}: {ADVICE}")
        if stored["settings"].get(REVISION) != wanted.get(REVISION):
            self.former.add(key)
        return Outcome(stored["rows"], stored["seconds"], stored.get("with_error"))

    def _read_index(self) -> dict[str, Any]:
        if os.path.lexists(self.path / INDEX):
            try:
                index = read_record(self.path / INDEX, STUDY_KIND, FORMAT)
                return index | {"starts": dict(index["starts"])}
            except InputError:
                if not self.overwrite:
                    raise
        return {"settings": {}, "starts": {}, "files": []}

    def _conflict(self, saved: Mapping[str, Any]) -> str | None:
        """Describe how the stored study differs from this one, or return None if they match."""
        shared = {name: start for name, start in self.design.starts.items() if name in self.starts}
        changed = [
            name
            for name, start in shared.items()
            if self.starts[name] not in (digest(start), former_digest(start))
        ]
        if difference := first_difference(saved, self.design.settings()):
            return difference
        if changed:
            return f"other nodes or parameters for {changed[0]}"
        return None if shared else "other starts"

    def _is_study_file(self, name: str) -> bool:
        return bool(_STUDY_PATH.fullmatch(name)) and (self.path / name).is_file()

    def _protect_inputs(self, names: Iterable[str]) -> None:
        for path in (self.path / name for name in names):
            if path.exists() and any(map(path.samefile, self.inputs)):
                raise InputError(
                    f"{path} is an input, and is never replaced: choose another folder"
                )
