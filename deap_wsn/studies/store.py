"""A study's folder: its stored runs, and a list of the files that are its own."""

import hashlib
import os
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from deap import tools

from deap_wsn._errors import InputError
from deap_wsn._files import PathLike, check_not_in_use, check_writable_folder, write_whole
from deap_wsn._records import REVISION, first_difference, read_record, write_record
from deap_wsn.network.scenario import digest, former_digest
from deap_wsn.studies.design import Design, Key
from deap_wsn.studies.runs import Outcome

STUDY_KIND, RUN_KIND, FORMAT = "deap_wsn study", "deap_wsn study run", 1
INDEX, LOGBOOKS = "study.json", "logbooks"
ADVICE = "choose another folder, or start afresh with --overwrite (in Python, overwrite=True)"

# The only paths that a study writes. An index that lists any other is not believed.
_OWN_PATH = re.compile(r"([a-z]+/)?[a-z0-9][a-z0-9_.-]*")


def load_logbook(path: PathLike) -> tools.Logbook:
    """The logbook of a stored run: one of the files in a study's `logbooks` folder."""
    stored = read_record(Path(path), RUN_KIND, FORMAT)
    return Outcome(stored["rows"], stored["seconds"]).logbook()


def file_stem(name: str) -> str:
    """A user's name as part of a file's, safe and distinct also where letter case is ignored."""
    plain = re.sub(r"[^a-z0-9_]+", "-", name.lower())[:40].strip("-_")
    if plain == name:
        return name
    return f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:8]}".lstrip("-")


def run_file(key: Key) -> str:
    """Where a run is stored, within the folder."""
    return f"{LOGBOOKS}/{file_stem(key.placement)}.{file_stem(key.algorithm)}.{key.run}.json"


class Folder:
    """The folder of one study. Opening it changes no file, and refuses another study's."""

    def __init__(
        self, path: PathLike, design: Design, *, overwrite: bool, inputs: Iterable[Path] = ()
    ) -> None:
        self.path, self.design, self.overwrite = Path(path), design, overwrite
        self.inputs = [source for source in inputs if source.exists()]
        self.former: set[Key] = set()  # The stored runs of another release's hybrid.
        check_writable_folder(self.path)
        self._spare_inputs([INDEX])
        index = self._read_index()
        self.own = {name for name in index["files"] if self._is_there(name)}
        self.starts: dict[str, str] = index["starts"] if self.own else {}
        self.conflict = self._conflict(index["settings"]) if self.own else None
        if self.conflict and not overwrite:
            raise InputError(f"{self.path} holds a study with {self.conflict}: {ADVICE}")

    def check(self, names: Collection[str]) -> None:
        """Refuse now if these files could not, or must not, be written."""
        self._spare_inputs(names)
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
        self._spare_inputs(names)
        write_whole({self.path / name: None for name in sorted(names)})
        self.own, self.starts, self.conflict = set(), {}, None

    def claim(self, names: Collection[str]) -> None:
        """List files as the study's own, before they are written."""
        self.own |= set(names)
        self.starts |= {name: digest(start) for name, start in self.design.starts.items()}
        # Pairs, as a user's name could be mistaken for one of the record's tags if it were a key.
        starts = list(self.starts.items())
        index = {"settings": self.design.settings(), "starts": starts, "files": sorted(self.own)}
        write_record(self.path / INDEX, STUDY_KIND, FORMAT, index)

    def resume(self) -> dict[Key, Outcome]:
        """Get ready to store the study's runs, and return those that are stored already."""
        names = {key: run_file(key) for key in self.design.keys}
        stored = [key for key, name in names.items() if self._is_there(name)]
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

    def _is_there(self, name: str) -> bool:
        return bool(_OWN_PATH.fullmatch(name)) and (self.path / name).is_file()

    def _spare_inputs(self, names: Iterable[str]) -> None:
        for path in (self.path / name for name in names):
            if path.exists() and any(map(path.samefile, self.inputs)):
                raise InputError(
                    f"{path} is an input, and is never replaced: choose another folder"
                )
