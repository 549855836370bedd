"""A layout of new nodes, which is the solution that `place` works on."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._earlier_releases import layout_state
from deap_wsn.placement.siting.solution import Solution

NO_POSITIONS = np.zeros((0, 2))


@dataclass(frozen=True, kw_only=True, eq=False)
class Layout(Solution):
    """The positions and kinds of the new nodes. A pickled `Placement` holds these attributes."""

    xy: Floats
    kinds: Ints  # each node's index in the request's catalogue

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(layout_state(state))

    @property
    def count(self) -> int:
        return len(self.xy)
