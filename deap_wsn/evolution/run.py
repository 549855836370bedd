"""The state of a run, and the statistics that it keeps."""

import copy
from array import array
from dataclasses import dataclass, field
from typing import Any

from deap import tools

from deap_wsn.evolution.individual import Genome
from deap_wsn.evolution.logbook import record
from deap_wsn.evolution.randomness import Stream
from deap_wsn.evolution.selection import has_advanced, rank
from deap_wsn.evolution.slots import Slots


@dataclass(frozen=True, kw_only=True)
class Generation:
    """The state of a run after one generation, as `generations` yields it.

    Attributes:
        gen: The number of the generation. The initial population is generation 0.
        population: The individuals. The next generation is bred from this list, so you can add,
            remove or change individuals in it. New and changed individuals are evaluated first.
        front: The Pareto front of the population, with one individual for each distinct fitness.
        logbook: The run's `deap.tools.Logbook`. It is not a copy, so it grows as the run continues.
        evaluations: The total number of evaluations so far.
        stalled: The number of generations since the Pareto front last improved.
        seed: The run's random seed.

    Example:
        Replace one individual with a known solution after generation 0.

        >>> from deap_wsn import AryScheduler, generations, make_box_toolbox
        >>> toolbox = make_box_toolbox(sum, low=[0, 0], high=[1, 1])
        >>> steps = generations(toolbox, AryScheduler.constant(10), seed=1)
        >>> next(steps).population[0].values = [0, 0]
        >>> step = next(steps)
        >>> step.gen, step.front[0].fitness.values
        (1, (0.0,))
    """

    gen: int
    population: list[Genome]
    front: list[Genome]
    logbook: tools.Logbook
    evaluations: int
    stalled: int
    seed: int


@dataclass
class RunState:
    """The state of a run, which is all that a checkpoint needs to resume it."""

    slots: Slots
    seed: int
    stream: Stream
    stats: Any
    halloffame: Any
    population: list[Genome] = field(default_factory=list)
    front: list[Genome] = field(default_factory=list)
    logbook: tools.Logbook = field(default_factory=tools.Logbook)
    evaluations: int = 0
    stalled: int = 0
    lent: list[Genome] = field(default_factory=list)  # the originals that `lend` gave to the caller

    def advance(self, population: list[Genome], *, ary: int, nevals: int) -> None:
        """Accept a generation's survivors: rank them, log them, and update the hall of fame."""
        front = rank(population)
        self.stalled = 0 if not self.front or has_advanced(self.front, front) else self.stalled + 1
        self.population, self.front = population, front
        self.evaluations += nevals
        if self.halloffame is not None:
            self.halloffame.update(population)
        row = {"gen": len(self.logbook), "nevals": nevals, "ary": ary, **self.slots.record(front)}
        record(self.logbook, row, {} if self.stats is None else self.stats.compile(population))

    def lend(self) -> Generation:
        """Give the population to the caller, who may change it.

        Until `take_back`, the run keeps copies. A checkpoint saves those, and `newcomers` compares
        with them to find the changes.
        """
        step = Generation(
            gen=len(self.logbook) - 1,
            population=list(self.population),
            front=list(self.front),
            logbook=self.logbook,
            evaluations=self.evaluations,
            stalled=self.stalled,
            seed=self.seed,
        )
        self.lent, self.population = self.population, [copy.copy(one) for one in self.population]
        copies = dict(zip(map(id, self.lent), self.population, strict=True))
        self.front = [copies[id(one)] for one in self.front]
        return step

    def newcomers(self, population: list[Genome]) -> list[int]:
        """Return the indices of the individuals that were added, changed or lost their fitness."""
        copies = dict(zip(map(id, self.lent), self.population, strict=True))
        return [
            i
            for i, one in enumerate(population)
            if not _is_unchanged(copies.pop(id(one), None), one)
        ]

    def take_back(self, population: list[Genome], newcomers: list[int]) -> None:
        """Continue with the caller's population.

        New and changed individuals are copied before they are evaluated, because another run may
        hold them too.
        """
        if not newcomers and len(population) == len(self.lent):
            pairs = zip(self.lent, self.population, strict=True)
            if all(one.fitness.wvalues == saved.fitness.wvalues for one, saved in pairs):
                self.population = self.lent  # The original order, in case the caller sorted them.
                return
        self.population = list(population)
        adopted = self.slots.adopt([population[i] for i in newcomers], len(population))
        self.slots.evaluate(adopted)
        for i, one in zip(newcomers, adopted, strict=True):
            self.population[i] = one
        rank(self.population)


def _is_unchanged(saved: Genome | None, individual: Genome) -> bool:
    if saved is None or not individual.fitness.valid:
        return False
    if individual.ary == saved.ary:
        return array.__eq__(individual, saved)
    return individual == saved
