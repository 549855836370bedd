"""Doing a study's runs: in this process, on several cores with joblib, or on a Dask cluster."""

import dataclasses
import pickle
import sys
import warnings
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import BrokenExecutor
from pathlib import Path
from types import ModuleType

import cloudpickle
import joblib
from deap import creator

import deap_wsn
from deap_wsn._errors import InputError, OperatorError, check_integer
from deap_wsn.studies.algorithm import Solver
from deap_wsn.studies.cluster import check_address, connected
from deap_wsn.studies.design import Design, Key
from deap_wsn.studies.isolation import pack, unpack
from deap_wsn.studies.runs import Outcome, perform

Finished = Generator[tuple[Key, Outcome], None, None]
PackedRun = tuple[Key, bytes, int, str]  # The arguments of `_work`.


@dataclasses.dataclass(frozen=True)
class Workers:
    """The processes that do a study's runs: `jobs` local ones (-1 for one per core), or a cluster.

    If `jobs` is None, there is one process per core. Runs that fail there are then done in this
    process instead.
    """

    jobs: int | None
    cluster: str | None

    def __post_init__(self) -> None:
        if self.jobs not in (None, -1):
            check_integer("jobs (or -1, for all cores)", self.jobs, 1)
        if self.cluster is not None:
            check_address(self.cluster)

    def check(self, design: Design) -> None:
        """Raise InputError if the cluster does not answer, or cannot do the runs."""
        if self.cluster is not None:
            sends_code = _contain_bytecode(_pack_runs(design, design.keys))
            with connected(self.cluster, sends_code=sends_code):
                pass

    def finish(self, design: Design, keys: Sequence[Key]) -> Finished:
        """Do the runs, and yield each as it ends."""
        jobs = min(joblib.effective_n_jobs(int(self.jobs or -1)), len(keys))
        try:
            if keys and self.cluster is not None:
                yield from _on_cluster(_pack_runs(design, keys), self.cluster)
            elif jobs <= 1:
                yield from _in_this_process(design, keys)
            elif self.jobs is None:
                yield from _on_cores_with_fallback(design, keys, jobs)
            else:
                yield from _on_cores(design, keys, jobs)
        except BrokenExecutor as error:
            raise OperatorError(
                "a worker process died, for lack of memory or because an algorithm ended it: try "
                "a lower value of `jobs`"
            ) from error


def _in_this_process(design: Design, keys: Iterable[Key]) -> Finished:
    return ((key, perform(design.task(key), design.seed(key))) for key in keys)


def _on_cores_with_fallback(design: Design, keys: Sequence[Key], jobs: int) -> Finished:
    """Do the runs on several cores, and after an error do the rest in this process.

    Some code cannot be sent to another process, or fails only there. A real fault is raised again
    in this process.
    """
    left = dict.fromkeys(keys)
    try:
        for key, outcome in _on_cores(design, keys, jobs):
            del left[key]
            yield key, outcome
    except (InputError, OperatorError) as error:
        yield from _in_this_process(design, left)
        warnings.warn(
            f"the runs were done one at a time, after this error on several cores: {error}",
            stacklevel=1,
        )


def _on_cores(design: Design, keys: Sequence[Key], jobs: int) -> Finished:
    packed_runs = _pack_runs(design, keys)
    # One generation of each algorithm compiles the kernels, which the workers then find on disk.
    for key in {key.algorithm: key for key in keys}.values():
        task = design.task(key)
        if not isinstance(task.algorithm, Solver):  # Evaluating the starts compiled its kernels.
            short = dataclasses.replace(task, generations=min(task.generations, 1))
            perform(short, design.seed(key))
    # Always use processes, whatever backend the caller has configured for other work.
    pool = joblib.Parallel(jobs, backend="loky", return_as="generator_unordered", batch_size=1)
    yield from pool(joblib.delayed(_work)(*run) for run in packed_runs)


def _on_cluster(packed_runs: Sequence[PackedRun], address: str) -> Finished:
    with connected(address, sends_code=_contain_bytecode(packed_runs)) as cluster:
        for answer in cluster.answers(pack(_work, *run) for run in packed_runs):
            try:
                yield unpack(answer)
            except ImportError as error:
                raise InputError(f"a worker lacks what deap_wsn needs: {error}") from error


def _work(key: Key, packed_task: bytes, seed: int, version: str) -> tuple[Key, Outcome]:
    if version != deap_wsn.__version__:
        raise InputError(f"a worker has deap_wsn {deap_wsn.__version__}: install {version} there")
    try:
        _, task = pickle.loads(packed_task)
    except ImportError as error:
        raise InputError(f"a worker cannot load {key.algorithm}: {error}") from error
    return key, perform(task, seed)


def _pack_runs(design: Design, keys: Sequence[Key]) -> list[PackedRun]:
    """Serialise each run for a worker. The user's local modules are included by value."""
    modules = _local_modules()
    # A worker does not execute such a module, so the classes that it added to `creator` go too.
    created = [kind for kind in vars(creator).values() if isinstance(kind, creator.MetaCreator)]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        packed = {cell: cloudpickle.dumps((created, task)) for cell, task in design.tasks.items()}
    except Exception as error:  # An object that cannot be pickled may raise any exception.
        raise InputError(
            f"an algorithm cannot be sent to workers ({error}): give `jobs=1`, and no `cluster`"
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return [(key, packed[key[:2]], design.seed(key), deap_wsn.__version__) for key in keys]


def _contain_bytecode(packed_runs: Sequence[PackedRun]) -> bool:
    """Tell whether any function is pickled by value, as bytecode, instead of by name."""
    return any(b"cloudpickle" in task for task in {run[1] for run in packed_runs})


def _local_modules() -> list[ModuleType]:
    """Return the modules in the current folder or beside the script, which a worker may lack."""
    folders = {Path.cwd(), Path(sys.path[0]).absolute()}
    registered = cloudpickle.list_registry_pickle_by_value()
    return [
        module
        for name, module in sys.modules.copy().items()
        if isinstance(module, ModuleType)
        and vars(module).get("__name__") == name
        and not module.__package__
        and name not in registered
        and Path(vars(module).get("__file__") or "").parent in folders
    ]
