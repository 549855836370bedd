"""A user-defined function as an energy model."""

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._errors import OperatorError
from deap_wsn._names import name_of
from deap_wsn.network.energy.energy_model import Energy
from deap_wsn.network.scenario import EnergyModel, Scenario


class CustomEnergy(Energy):
    """An energy model that calls the user's function for a round's costs, and checks them."""

    def __init__(self, scenario: Scenario, function: EnergyModel) -> None:
        super().__init__(scenario)
        self.function = function

    def round_costs(self, xy: Floats) -> Floats:
        try:
            costs = np.asarray(self.function(xy.copy(), self.scenario), dtype=float)
        except Exception as error:
            raise OperatorError(
                f"energy_model {name_of(self.function)} failed: {type(error).__name__}: {error}"
            ) from error
        if costs.shape != (len(xy),) or not 0 <= costs.min() <= costs.max() < np.inf:
            raise OperatorError(
                f"energy_model {name_of(self.function)} must return {len(xy)} finite joules of at "
                f"least 0, one for each live node, not {np.array2string(costs, threshold=6)}"
            )
        return costs
