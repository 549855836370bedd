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
    """Create generation 0. The numbers in the comments are the lines of Algorithm 2."""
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
    """Breed generation k. The numbers in the comments are the lines of Algorithm 2.

    Lines 6 to 10, which compute Num(i), p_c(i) and r_limit(i), are inside `mate` and `update`.
    `newcomers` counts the individuals that were evaluated because the caller added or changed them.
    """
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
    """Run an algorithm step by step, and yield its state after each generation.

    This is the loop of `evolve` as a generator. Use it to watch a run, to stop it with `break`, or
    to change its population between generations. The arguments are checked when the first
    generation is requested.

    Args:
        toolbox: The operators, from `make_toolbox` or `make_box_toolbox`.
        scheduler: The `AryScheduler` that gives the base N of each generation.
        ngen: The number of generations after generation 0, the initial population.
        seed: The random seed. By default it is the checkpoint's seed, or is drawn from `random`.
        population: A list of individuals to start from, or the size of a new population, as in
            `evolve`. The default is a new population of the toolbox's size.
        evaluations: The maximum number of evaluations, including those inside the `seed` and
            `refine` operators. By default there is no limit.
        stats: A DEAP `Statistics` or `MultiStatistics`, which is logged for each population.
        halloffame: A DEAP `HallOfFame` or `ParetoFront`, which is updated with each population.
        checkpoint: A file in which the run is saved regularly, and when it ends.
        resume: Whether to continue from `checkpoint` if it exists. False starts afresh and replaces
            the file.

    Yields:
        A `Generation` for generation 0, and one for each later generation. A resumed run begins
        with the generation that was saved.

    Raises:
        InputError: If an argument cannot be used, or the checkpoint has other settings.
        OperatorError: If an operator or the scheduler fails.

    Example:
        >>> from deap_wsn import AryScheduler, Scenario, generations, make_toolbox
        >>> toolbox = make_toolbox(Scenario.random(50, seed=1))
        >>> for step in generations(toolbox, AryScheduler.fixed(), seed=1):
        ...     print(step.gen, step.evaluations, round(step.logbook[-1]["coverage"], 2))
        ...     if step.gen == 2:
        ...         break
        0 20 0.89
        1 40 0.89
        2 60 0.91
    """
    if not isinstance(scheduler, AryScheduler):
        raise InputError(f"scheduler must be an AryScheduler, not {scheduler!r}")
    ngen = check_integer("the number of generations", ngen, 0, MAX_GENERATIONS)
    start, setting = _checked_start(population)
    cap = math.inf if evaluations is None else check_integer("evaluations", evaluations, 1)
    store = Checkpoint(
        checkpoint, toolbox, scheduler, resume=resume, population=setting, evaluations=evaluations
    )
    if seed is None:  # Draw it from `random`, so that `random.seed` fixes the run, as in DEAP.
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
        pass  # The caller stopped between two generations, where the state is safe to save.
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
    """Run an evolutionary algorithm, which is given as a toolbox and a scheduler.

    Args:
        toolbox: The operators, from `make_toolbox` or `make_box_toolbox`.
        scheduler: The `AryScheduler` that gives the base N of each generation. For a toolbox from
            `make_toolbox`, `toolbox.scheduler()` returns the scheduler of its algorithm.
        ngen: The number of generations after generation 0, the initial population.
        seed: The random seed. The same seed gives the same result in any process. By default it is
            the checkpoint's seed, or is drawn from `random`.
        population: A list of individuals to start from, such as the result of an earlier run. They
            are copied, clipped to this toolbox's bounds and evaluated again, and the `seed`
            operator is not applied to them. A whole number is instead the size of a new population.
            The default is a new population of the toolbox's size.
        evaluations: The maximum number of evaluations, including those inside the `seed` and
            `refine` operators. By default there is no limit.
        stats: A DEAP `Statistics` or `MultiStatistics`, which is logged for each population.
        halloffame: A DEAP `HallOfFame` or `ParetoFront`, which is updated with each population.
        checkpoint: A file in which the run is saved regularly, and when it ends.
        resume: Whether to continue from `checkpoint` if it exists. False starts afresh and replaces
            the file.
        time_limit: Stop at the end of the generation in which this many seconds have passed.
        patience: Stop when the Pareto front has not improved for this many generations.
        stop: A function that is called with each `Generation`. The run stops when it returns true.

    Returns:
        The last population, as a list of individuals, and a `deap.tools.Logbook` with a row for
        each generation.

    Raises:
        InputError: If an argument cannot be used, or the checkpoint has other settings.
        OperatorError: If an operator or the scheduler fails.

    Example:
        Run the paper's algorithm with one of DEAP's crossovers, and then continue from its result.

        >>> from deap import tools
        >>> from deap_wsn import Scenario, evolve, make_toolbox
        >>> toolbox = make_toolbox(Scenario.random(50, seed=1))
        >>> toolbox.register("mate", tools.cxTwoPoint)
        >>> population, logbook = evolve(toolbox, toolbox.scheduler(), 10, seed=1)
        >>> [round(logbook[gen]["coverage"], 2) for gen in (0, 10)]
        [0.89, 0.92]
        >>> population, logbook = evolve(toolbox, toolbox.scheduler(), 5, population=population)
        >>> toolbox.decode(population[0]).shape  # The positions of the nodes in one plan.
        (50, 2)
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
    """Return `population` as a size, a list or None, and the value that a checkpoint stores."""
    if population is None:
        return None, None
    if isinstance(population, Genome):
        raise InputError("population must be a list of individuals, not a single individual")
    if isinstance(population, str) or not np.iterable(population):
        size = check_integer("population", population, 1, MAX_POPULATION)
        return size, size
    individuals = list(map(checked, population))
    digest = hashlib.sha256(b"".join(one.values.astype("<f8").tobytes() for one in individuals))
    return individuals, f"{len(individuals)} individuals {digest.hexdigest()[:8]}"
