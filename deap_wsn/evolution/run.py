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
    """A run as it stands after one generation.

    The next breeds from `population` as it is by then. The logbook is the run's own, and grows on.
    """

    gen: int
    population: list[Genome]
    front: list[Genome]  # the non-dominated, without copies
    logbook: tools.Logbook
    evaluations: int  # so far, in all
    stalled: int  # generations since the front last advanced
    seed: int


@dataclass
class RunState:
    """Everything that a checkpoint must hold."""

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
    lent: list[Genome] = field(default_factory=list)  # those of whom `population` has copies

    def advance(self, population: list[Genome], *, ary: int, nevals: int) -> None:
        """Take in a generation's survivors: rank them, log them, and update the hall of fame."""
        front = rank(population)
        self.stalled = 0 if not self.front or has_advanced(self.front, front) else self.stalled + 1
        self.population, self.front = population, front
        self.evaluations += nevals
        if self.halloffame is not None:
            self.halloffame.update(population)
        row = {"gen": len(self.logbook), "nevals": nevals, "ary": ary, **self.slots.record(front)}
        record(self.logbook, row, {} if self.stats is None else self.stats.compile(population))

    def lend(self) -> Generation:
        """Hand the population to the caller. Until it is back, the run keeps and saves copies."""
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
        twins = dict(zip(map(id, self.lent), self.population, strict=True))
        self.front = [twins[id(one)] for one in self.front]
        return step

    def newcomers(self, population: list[Genome]) -> list[int]:
        """The places of those whom the caller has added, changed or left without a fitness."""
        twins = dict(zip(map(id, self.lent), self.population, strict=True))
        return [
            i
            for i, one in enumerate(population)
            if not _is_unchanged(twins.pop(id(one), None), one)
        ]

    def take_back(self, population: list[Genome], newcomers: list[int]) -> None:
        """Go on with the caller's population. Newcomers are copied: another run may have them."""
        if not newcomers and len(population) == len(self.lent):
            pairs = zip(self.lent, self.population, strict=True)
            if all(one.fitness.wvalues == twin.fitness.wvalues for one, twin in pairs):
                self.population = self.lent  # Sorting them to have a look changes nothing.
                return
        self.population = list(population)
        adopted = self.slots.adopt([population[i] for i in newcomers], len(population))
        self.slots.evaluate(adopted)
        for i, one in zip(newcomers, adopted, strict=True):
            self.population[i] = one
        rank(self.population)


def _is_unchanged(twin: Genome | None, individual: Genome) -> bool:
    if twin is None or not individual.fitness.valid:
        return False
    if individual.ary == twin.ary:
        return array.__eq__(individual, twin)
    return individual == twin
