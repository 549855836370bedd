"""The one loop that serves every algorithm: the paper's Algorithms 1 and 2."""

import hashlib
import math
import random
from collections.abc import Callable, Generator, Iterable
from typing import Any

import numpy as np
from deap import base, tools

from deap_wsn._errors import InputError, check_integer
from deap_wsn._files import PathLike
from deap_wsn._limits import MAX_GENERATIONS, MAX_POPULATION
from deap_wsn.evolution.checkpoint import Checkpoint
from deap_wsn.evolution.individual import Genome, checked
from deap_wsn.evolution.randomness import Stream
from deap_wsn.evolution.run import Generation, RunState
from deap_wsn.evolution.scheduler import AryScheduler
from deap_wsn.evolution.selection import distinct
from deap_wsn.evolution.slots import Slots
from deap_wsn.evolution.stopping import StopRules


def _begin(
    run: RunState, scheduler: AryScheduler, start: int | list[Genome] | None, cap: float
) -> None:
    """Generation 0. The numbers are the lines of Algorithm 2."""
    slots, spent = run.slots, 0
    if isinstance(start, list):
        population = slots.adopt(start, len(start))
    else:
        population = slots.population(start)  # 1
    if cap < len(population):
        raise InputError(f"evaluations must be at least the population of {len(population)}")
    population = slots.encode(population, scheduler(0, run.logbook))  # 2
    if not isinstance(start, list):
        population, spent = slots.seed(population, cap - len(population))
    slots.evaluate(population)
    run.advance(population, ary=population[0].ary, nevals=len(population) + spent)


def _step(run: RunState, scheduler: AryScheduler, cap: float, newcomers: int) -> None:
    """Generation k. `mate` and `update` work out Num(i), p_c(i) and r_limit(i): lines 6 to 10."""
    slots, population, k = run.slots, run.population, len(run.logbook)
    size, allowed = len(population), cap - run.evaluations - newcomers
    offspring_size = int(min(slots.count("offspring_size", size), allowed))

    ary = scheduler(k, run.logbook, score_limit=slots.toolbox.score_limit(run.logbook))  # 17
    parents = slots.parents(population, offspring_size)  # 11: Select
    children = slots.encode(parents, ary)  # 5
    children = slots.mutate(slots.mate(children))  # 11: Crossover, Mutate
    children = slots.update(children, parents)  # 12
    children, spent = slots.improve("refine", children, allowed - len(children))
    slots.evaluate(children)  # 13
    population = slots.select(distinct(population + children, size), size)  # 14: Elite
    nevals = newcomers + len(children) + spent
    run.advance(population, ary=children[0].ary, nevals=nevals)  # 15: Best


def generations(
    toolbox: base.Toolbox,
    scheduler: AryScheduler,
    ngen: int = 200,
    *,
    seed: int | None = None,
    population: int | Iterable[Genome] | None = None,
    evaluations: int | None = None,
    stats: Any = None,
    halloffame: Any = None,
    checkpoint: PathLike | None = None,
    resume: bool = True,
) -> Generator[Generation, None, None]:
    """Yield generation 0, the initial population, and then each of `ngen` more.

    The options are those of `evolve`. A resumed run first yields the generation that it had saved.
    """
    if not isinstance(scheduler, AryScheduler):
        raise InputError(f"scheduler must be an AryScheduler, not {scheduler!r}")
    ngen = check_integer("the number of generations", ngen, 0, MAX_GENERATIONS)
    start, setting = _checked_start(population)
    cap = math.inf if evaluations is None else check_integer("evaluations", evaluations, 1)
    store = Checkpoint(
        checkpoint, toolbox, scheduler, resume=resume, population=setting, evaluations=evaluations
    )
    if seed is None:  # Drawn from `random`, so that DEAP users' `random.seed` works as ever.
        seed = random.getrandbits(32) if store.seed is None else store.seed
    seed = check_integer("seed", seed)
    run = RunState(Slots(toolbox), seed, Stream.seeded(seed), stats, halloffame)

    if not store.restore(run):
        with run.stream.active():
            _begin(run, scheduler, start, cap)
    if len(run.logbook) - 1 > ngen:
        raise InputError(f"{checkpoint} is at generation {len(run.logbook) - 1}, beyond {ngen}")
    try:
        while True:
            store.save_if_due(run)
            yield (step := run.lend())
            newcomers = run.newcomers(step.population)
            if step.gen == ngen or run.evaluations + len(newcomers) >= cap:  # 4
                break
            with run.stream.active():
                run.take_back(step.population, newcomers)
                _step(run, scheduler, cap, len(newcomers))
    except GeneratorExit:
        pass  # The caller stopped between two generations, where the state is whole.
    store.save(run)


def evolve(
    toolbox: base.Toolbox,
    scheduler: AryScheduler,
    ngen: int = 200,
    *,
    seed: int | None = None,
    population: int | Iterable[Genome] | None = None,
    evaluations: int | None = None,
    stats: Any = None,
    halloffame: Any = None,
    checkpoint: PathLike | None = None,
    resume: bool = True,
    time_limit: float | None = None,
    patience: int | None = None,
    stop: Callable[[Generation], object] | None = None,
) -> tuple[list[Genome], tools.Logbook]:
    """Run `ngen` generations; return the last population and the logbook.

    Args:
        seed: One seed gives one result, in any process.
        population: The population's size, by default that of `toolbox.population()`; or the
            individuals to start from, which are copied and evaluated anew, and not seeded.
        evaluations: A cap on all evaluations, those inside `seed` and `refine` too.
        stats: A `Statistics` or `MultiStatistics`, compiled on each population.
        halloffame: A `HallOfFame` or `ParetoFront`, updated with each population.
        checkpoint: A file to save the run in as it goes. If it exists, the run resumes from it.
        resume: False starts afresh, and replaces the checkpoint.
        time_limit: Stop after the generation in which this many seconds have passed.
        patience: Stop when the front has not advanced for this many generations.
        stop: Called with each `Generation`; the run stops when it returns true.
    """
    rules = StopRules(time_limit=time_limit, patience=patience, stop=stop)
    steps = generations(
        toolbox,
        scheduler,
        ngen,
        seed=seed,
        population=population,
        evaluations=evaluations,
        stats=stats,
        halloffame=halloffame,
        checkpoint=checkpoint,
        resume=resume,
    )
    last, _ = rules.follow(steps)
    return last.population, last.logbook


def _checked_start(population: Any) -> tuple[int | list[Genome] | None, int | str | None]:
    """A size, individuals or None; and the same as a checkpoint knows it."""
    if population is None:
        return None, None
    if isinstance(population, Genome):
        raise InputError("population must be a list of individuals, not a bare one")
    if isinstance(population, str) or not np.iterable(population):
        size = check_integer("population", population, 1, MAX_POPULATION)
        return size, size
    individuals = list(map(checked, population))
    digest = hashlib.sha256(b"".join(one.values.astype("<f8").tobytes() for one in individuals))
    return individuals, f"{len(individuals)} individuals {digest.hexdigest()[:8]}"
