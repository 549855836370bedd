"""Calling a toolbox's slots (its registered operators), and checking what they return."""

import copy
import math
import reprlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from deap import base, tools

from deap_wsn._errors import InputError, OperatorError, check_integer
from deap_wsn._limits import MAX_POPULATION, MAX_POPULATION_DIGITS
from deap_wsn.evolution.budget import BudgetSpentError, metered
from deap_wsn.evolution.individual import REAL_OPERATORS_ADVICE, Genome, checked, checked_values
from deap_wsn.evolution.randomness import Stream

Individuals = Sequence[Genome]


@contextmanager
def blame(slot: str, varied: Individuals = ()) -> Iterator[None]:
    """Turn any failure inside the block into an error that names the slot."""
    try:
        yield
    except Exception as error:
        message = f"toolbox.{slot} failed: {type(error).__name__}: {error}"
        # DEAP's bounded real-valued operators treat digits as values that are out of bounds. They
        # then take the root of a negative number, and fail on the complex result.
        has_digits = varied and varied[0].ary
        if has_digits and "'complex'" in message and REAL_OPERATORS_ADVICE not in message:
            message += f": {REAL_OPERATORS_ADVICE}"
        raise OperatorError(message) from error


class Slots:
    """A wrapper that applies a toolbox's operators to whole generations, and checks the results.

    An optional slot that is not registered does nothing.
    """

    def __init__(self, toolbox: base.Toolbox) -> None:
        self.toolbox = toolbox

    def individual(self) -> Genome:
        """Return one new individual."""
        with blame("individual"):
            return _checked([self.toolbox.individual()], 1)[0]

    def blank(self) -> Genome:
        """Return an individual to overwrite, without drawing from the caller's random stream."""
        with Stream.seeded(0).active():
            return self.individual()

    def population(self, size: int | None) -> list[Genome]:
        """Return a new population. The default size is the slot's `n`, or else the toolbox's."""
        registered = getattr(self.toolbox.population, "keywords", {}).get("n")
        count = size or registered or self.toolbox.population_size
        _check_size(count, self.individual())
        with blame("population"):
            return _checked(self.toolbox.population(n=count), count)

    def adopt(self, individuals: Individuals, size: int) -> list[Genome]:
        """Return unevaluated copies of individuals, in this toolbox's class and within its bounds.

        `size` is the size of the population that they will join, which is checked here.
        """
        check_integer("the population's size", size, 1, MAX_POPULATION)
        blank = self.individual()
        _check_size(size, blank)
        return [_converted(blank, individual) for individual in individuals]

    def count(self, name: str, population_size: int) -> int:
        """Return `offspring_size` or `seed_count`. The default and maximum is `population_size`."""
        count = getattr(self.toolbox, name, population_size)
        return min(check_integer(f"toolbox.{name}", count, 1), population_size)

    def seed(self, population: Individuals, cap: float) -> tuple[list[Genome], int]:
        """Apply `seed` to the first `seed_count` individuals, and replace the rest with copies.

        Also return the number of evaluations that this took.
        """
        if not hasattr(self.toolbox, "seed"):
            return list(population), 0
        count = self.count("seed_count", len(population))
        seeds, spent = self.improve("seed", population[:count], cap)
        with blame("clone"):
            copies = [self.toolbox.clone(seeds[i % count]) for i in range(count, len(population))]
        return seeds + copies, spent

    def parents(self, population: Individuals, k: int) -> list[Genome]:
        """Choose `k` parents from the population."""
        with blame("parents"):
            if getattr(self.toolbox.parents, "func", None) is tools.selTournamentDCD:
                padded_size = 4 * math.ceil(len(population) / 4)  # It works on multiples of 4 only.
                return self.toolbox.parents((list(population) * 4)[:padded_size], padded_size)[:k]
            return _checked(self.toolbox.parents(population, k), k)

    def encode(self, individuals: Individuals, ary: int) -> list[Genome]:
        """Return copies of the individuals in base `ary`."""
        with blame("clone"):
            return [self.toolbox.clone(individual).recode(ary) for individual in individuals]

    def mate(self, children: Individuals) -> list[Genome]:
        """Cross consecutive children in pairs. If their number is odd, the last is unchanged."""
        crossed = list(children)
        with blame("mate", children):
            for i in range(1, len(crossed), 2):
                crossed[i - 1 : i + 1] = _settled(self.toolbox.mate(crossed[i - 1], crossed[i]), 2)
        return crossed

    def mutate(self, children: Individuals) -> list[Genome]:
        """Mutate each child."""
        with blame("mutate", children):
            return [_settled(self.toolbox.mutate(child), 1)[0] for child in children]

    def update(self, children: Individuals, parents: Individuals) -> list[Genome]:
        """Bring each child within the range that its parent allows."""
        if not hasattr(self.toolbox, "update"):
            return list(children)
        with blame("update"):
            pairs = zip(children, parents, strict=True)
            return [_settled(self.toolbox.update(child, parent), 1)[0] for child, parent in pairs]

    def improve(self, slot: str, individuals: Individuals, cap: float) -> tuple[list[Genome], int]:
        """Apply `seed` or `refine` to each individual. Also return the evaluations spent."""
        improved = list(individuals)
        if not hasattr(self.toolbox, slot):
            return improved, 0
        with metered(cap) as budget, blame(slot):
            for i, individual in enumerate(improved):
                with suppress(BudgetSpentError):
                    improved[i] = _settled(getattr(self.toolbox, slot)(individual), 1)[0]
        return improved, budget.spent

    def evaluate(self, individuals: Individuals) -> None:
        """Set the fitness of each individual."""
        with blame("evaluate (called through toolbox.map)"):
            results = list(self.toolbox.map(self.toolbox.evaluate, individuals))
            for individual, values in zip(individuals, results, strict=True):
                count = len(individual.fitness.weights)
                if not _are_finite(values, count):
                    raise ValueError(
                        f"it returned {reprlib.repr(values)} instead of a tuple of {count} finite "
                        "numbers, one for each objective"
                    )
                individual.fitness.values = tuple(map(float, values))
                individual._details = getattr(values, "details", None)

    def select(self, candidates: Individuals, k: int) -> list[Genome]:
        """Choose `k` survivors from the candidates."""
        with blame("select"):
            chosen = _checked(self.toolbox.select(candidates, k), k)
        # A selector may return an individual twice. Copy it, so that each has its own crowding.
        seen: set[int] = set()
        for i, individual in enumerate(chosen):
            if id(individual) in seen:
                chosen[i] = self.toolbox.clone(individual)
            seen.add(id(individual))
        return chosen

    def record(self, front: Individuals) -> dict[str, Any]:
        """Return the logbook's columns for a Pareto front."""
        with blame("record"):
            return dict(self.toolbox.record(front))


def _check_size(count: int, member: Genome) -> None:
    digits = count * len(member.encoding.low) * member.encoding.length(2)
    if digits > MAX_POPULATION_DIGITS:
        raise InputError(
            f"a population of {count:,} would hold {digits:,} binary digits, and the limit is "
            f"{MAX_POPULATION_DIGITS:,}: lower `population` or raise `resolution`"
        )


def _converted(blank: Genome, given: Genome) -> Genome:
    clone = copy.copy(blank)
    clone.values = checked_values(given, blank.encoding)
    clone.take_attributes(given)
    return clone


def _checked(result: Any, count: int) -> list[Genome]:
    if isinstance(result, tuple | list) and len(result) == count:
        return list(map(checked, result))
    got = "a single individual" if isinstance(result, Genome) else reprlib.repr(result)
    raise ValueError(f"it returned {got} instead of a tuple or list of {count} individual(s)")


def _settled(result: Any, count: int) -> list[Genome]:
    """Check the individuals that an operator returned, and bring their genes into range."""
    individuals = _checked(result, count)
    for individual in individuals:
        individual.settle()
    return individuals


def _are_finite(values: Any, count: int) -> bool:
    try:
        return len(values) == count and all(map(math.isfinite, values))
    except TypeError:
        return False
