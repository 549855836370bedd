"""Crossover and mutation of digit strings.

Both act on *groups* of consecutive variables, such as a node's two coordinates. A group may also be
a single variable.
"""

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import kernel, require
from deap_wsn.evolution.individual import Genome, checked


def splice(first: Genome, second: Genome, probabilities: Floats) -> tuple[Genome, Genome]:
    """Cross two parents in place: group g of child c is crossed with `probabilities[c, g]`.

    Each variable of a crossed group takes the other parent's digits from a random cut onward.
    Digits in different bases are not comparable, so both parents are first recoded to the lower
    base.
    """
    if first.ary != second.ary:
        if not (first.ary and second.ary):
            raise ValueError("a parent with digits cannot be crossed with one that has real genes")
        lower = min(first.ary, second.ary)
        first, second = first.recode(lower), second.recode(lower)
    if len(first) != len(second):
        raise ValueError(f"parents of {len(first)} and {len(second)} genes cannot be crossed")
    variables = len(first.encoding.low)
    draws = np.random.random((2, probabilities.shape[1] + variables))
    _splice(first.genes, second.genes, variables, probabilities, draws)
    return first, second


def cross_variables(first: Genome, second: Genome, indpb: float) -> tuple[Genome, Genome]:
    """Cross each variable with probability `indpb`."""
    probabilities = np.full((2, len(checked(first).encoding.low)), float(indpb))
    return splice(first, checked(second), probabilities)


def mutate_digits(individual: Genome, indpb: float, group: int = 1) -> tuple[Genome]:
    """Change one random digit in each group of `group` variables, with probability `indpb`."""
    if not checked(individual).ary:
        raise ValueError("this mutation needs digits, and the individual has real genes")
    individual.encoding.check(individual, individual.ary)
    draws = np.random.random((len(individual.encoding.low) // group, 3))
    _mutate(individual.genes, individual.ary, float(indpb), draws)
    return (individual,)


@kernel
def _splice(
    first: Ints, second: Ints, variables: int, probabilities: Floats, draws: Floats
) -> None:
    require(len(first) == len(second) and variables > 0 and probabilities.shape[1] > 0)
    require(len(probabilities) == 2 and draws.shape == (2, probabilities.shape[1] + variables))
    groups, length = probabilities.shape[1], len(first) // variables
    for v in range(variables):
        g = v * groups // variables
        cut1 = int(draws[0, groups + v] * length) if draws[0, g] < probabilities[0, g] else length
        cut2 = int(draws[1, groups + v] * length) if draws[1, g] < probabilities[1, g] else length
        for place in range(length):
            digit1, digit2 = first[v * length + place], second[v * length + place]
            first[v * length + place] = digit2 if place >= cut1 else digit1
            second[v * length + place] = digit1 if place >= cut2 else digit2


@kernel
def _mutate(digits: Ints, ary: int, indpb: float, draws: Floats) -> None:
    require(len(digits) >= len(draws) and draws.shape[1] == 3)
    width = len(digits) // len(draws)
    for g in range(len(draws)):
        if draws[g, 0] < indpb:
            place = g * width + int(draws[g, 1] * width)
            digits[place] = (digits[place] + 1 + int(draws[g, 2] * (ary - 1))) % ary
