"""LEACH, round by round."""

import math
from dataclasses import dataclass, field

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import kernel, part, require
from deap_wsn.network.energy.radio import Radio, hearing_cost, send_cost, sink_costs
from deap_wsn.network.geometry.grid import squared_distance


def epoch_length(p: float) -> int:
    """The rounds in an epoch: 1/p, rounded down."""
    return int(1 / p + 1e-9)


def draw_turns(n: int, p: float, rng: np.random.Generator) -> Ints:
    """The round of one epoch in which each node is head.

    Every round has the chance p. So if 1/p is not whole, a few turns fall past the epoch's end,
    and those nodes sit it out.
    """
    return (rng.random(n) / p).astype(np.int64)


@dataclass(eq=False)
class LeachRounds:
    """One life of a network, with a new draw of the heads for each epoch."""

    radio: Radio
    xy: Floats
    sink: Floats
    p: float
    rng: np.random.Generator
    headless_direct: bool
    silent: list[int] = field(default_factory=list)
    turns: Ints = field(init=False)

    def play(self, live: Ints, batteries: Floats, rounds: range) -> int:
        """Play until a node dies or the epoch ends; return the next round."""
        first = rounds.start % epoch_length(self.p)
        if first == 0:
            self.turns = draw_turns(len(self.xy), self.p, self.rng)
        xy, turns, began = self.xy[live], self.turns[live], rounds.start - first
        to_sink = sink_costs(self.radio, xy, self.sink)
        stop = min(rounds.stop - began, epoch_length(self.p))
        stop = play_rounds(
            self.radio, xy, to_sink, turns, first, stop, self.headless_direct, batteries, 0.0
        )
        if not self.headless_direct:
            headless = sorted(set(range(first, stop)) - set(turns.tolist()))
            self.silent += [began + 1 + now for now in headless]
        return began + stop


@kernel
def play_rounds(
    radio: Radio,
    xy: Floats,
    to_sink: Floats,
    turns: Ints,
    first: int,
    stop: int,
    headless_direct: bool,
    energy: Floats,
    floor: float,
) -> int:
    """Take the cost of an epoch's rounds `first` to `stop` − 1 from `energy`; return the next one.

    Play ends early after a round that brings a node down to `floor`.
    """
    require(xy.shape == (len(energy), 2) and len(to_sink) == len(turns) == len(energy))
    heads = np.zeros(len(xy), np.int64)
    for now in range(first, stop):
        count = 0
        for i in range(len(xy)):
            if turns[i] == now:
                heads[count] = i
                count += 1
        for i in range(len(xy)):
            if turns[i] == now:
                energy[i] -= radio.fusion + to_sink[i]
            elif count > 0:
                head, squared = _nearest_head(xy, i, heads[:count])
                energy[i] -= send_cost(radio, squared)
                energy[head] -= hearing_cost(radio)
            elif headless_direct:
                energy[i] -= to_sink[i]
        for left in energy:
            if left <= floor:
                return now + 1
    return stop


@part
def _nearest_head(xy: Floats, i: int, heads: Ints) -> tuple[int, float]:
    nearest, least = 0, math.inf
    for head in heads:
        squared = squared_distance(xy, i, head)
        if squared < least:
            nearest, least = head, squared
    return nearest, least
