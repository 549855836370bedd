"""LEACH simulated with one seeded schedule of cluster heads, so a plan's costs are repeatable."""

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.network.energy.leach import Leach
from deap_wsn.network.energy.leach_rounds import draw_turns, epoch_length, play_rounds
from deap_wsn.network.energy.radio import sink_costs


class SimulatedLeach(Leach):
    """LEACH with simulated total costs. Its gradient and tracker still use the expected costs."""

    def total_costs(self, xy: Floats) -> Floats:
        p, rounds = self.scenario.head_probability, self.scenario.rounds
        rng = np.random.default_rng(self.scenario.schedule_seed)
        epoch, balance = epoch_length(p), np.zeros(len(xy))
        to_sink = sink_costs(self.radio, xy, self.sink)
        for start in range(0, rounds, epoch):
            turns, stop = draw_turns(len(xy), p, rng), min(epoch, rounds - start)
            play_rounds(
                self.radio, xy, to_sink, turns, 0, stop, self.headless_direct, balance, -np.inf
            )
        return -balance
