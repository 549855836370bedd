"""The simulation of LEACH, round by round."""

import math
from dataclasses import dataclass, field

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import kernel, part, require
from deap_wsn.network.energy.radio import Radio, receive_cost, send_cost, sink_costs
from deap_wsn.network.geometry.grid import squared_distance


def epoch_length(p: float) -> int:
    """Return the number of rounds in an epoch, in which each node is cluster head at most once."""
    return int(1 / p + 1e-9)


def draw_turns(n: int, p: float, rng: np.random.Generator) -> Ints:
    """Draw, for each of n nodes, the round of the epoch in which it is cluster head.

    Each round has probability p. So if 1/p is not a whole number, a few turns fall after the end of
    the epoch, and those nodes are not heads in it.
    """
    return (rng.random(n) / p).astype(np.int64)


@dataclass(eq=False)
class LeachRounds:
    """One simulated run of LEACH, which draws the cluster heads again for each epoch."""

    radio: Radio
    xy: Floats
    sink: Floats
    p: float  # the probability that a node is cluster head in a round
    rng: np.random.Generator
    headless_direct: bool  # whether all nodes send to the sink in a round without a head
    silent: list[int] = field(default_factory=list)
    turns: Ints = field(init=False)

    def play(self, live: Ints, batteries: Floats, rounds: range) -> int:
        """Simulate until a node dies or the epoch ends, and return the index of the next round."""
        first = rounds.start % epoch_length(self.p)
        if first == 0:
            self.turns = draw_turns(len(self.xy), self.p, self.rng)
        xy, turns, epoch_start = self.xy[live], self.turns[live], rounds.start - first
        to_sink = sink_costs(self.radio, xy, self.sink)
        stop = min(rounds.stop - epoch_start, epoch_length(self.p))
        stop = play_rounds(
            self.radio, xy, to_sink, turns, first, stop, self.headless_direct, batteries, 0.0
        )
        if not self.headless_direct:
            headless = sorted(set(range(first, stop)) - set(turns.tolist()))
            self.silent += [epoch_start + 1 + turn for turn in headless]
        return epoch_start + stop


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
    """Subtract the costs of an epoch's rounds `first` to `stop` − 1 from `energy`.

    Stop early after a round that leaves a node with `floor` joules or fewer. Return the index of
    the next round in the epoch.
    """
    require(xy.shape == (len(energy), 2) and len(to_sink) == len(turns) == len(energy))
    heads = np.zeros(len(xy), np.int64)
    for turn in range(first, stop):
        count = 0
        for i in range(len(xy)):
            if turns[i] == turn:
                heads[count] = i
                count += 1
        for i in range(len(xy)):
            if turns[i] == turn:
                energy[i] -= radio.fusion + to_sink[i]
            elif count > 0:
                head, squared = _nearest_head(xy, i, heads[:count])
                energy[i] -= send_cost(radio, squared)
                energy[head] -= receive_cost(radio)
            elif headless_direct:
                energy[i] -= to_sink[i]
        for residual in energy:
            if residual <= floor:
                return turn + 1
    return stop


@part
def _nearest_head(xy: Floats, i: int, heads: Ints) -> tuple[int, float]:
    """Return the cluster head that is nearest to node i, and its squared distance."""
    nearest, min_squared = 0, math.inf
    for head in heads:
        squared = squared_distance(xy, i, head)
        if squared < min_squared:
            nearest, min_squared = head, squared
    return nearest, min_squared
