"""A site that new nodes are wanted for."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from deap_wsn._arrays import Bools, Floats
from deap_wsn.network.scenario import Scenario

LONGEST_NUMBER = 15  # digits. A longer id is a name, such as a radio's address.


@dataclass(frozen=True, eq=False)
class Request:
    """A scenario cannot be empty, so the `template` ends with stand-ins for the new nodes."""

    template: Scenario
    existing: int  # How many of its nodes are real.
    sites: Floats | None = None  # Where new nodes may stand, if not anywhere.
    site_ids: tuple[str, ...] = ()

    @property
    def is_live(self) -> Bools:
        """Which of the existing nodes sense and relay."""
        return self.template.initial_energy[: self.existing] > 0

    @property
    def standing(self) -> Floats:
        """Where those are."""
        return self.template.nodes[: self.existing][self.is_live]

    @property
    def least(self) -> int:
        """The fewest new nodes with which any place can count."""
        return max(self.template.k_coverage - len(self.standing), 0)

    def values(self, name: str, count: int) -> Floats:
        """A parameter that goes node by node: of the existing nodes, and of `count` new ones."""
        given = getattr(self.template, name)
        return np.r_[given[: self.existing], np.full(count, given[-1])]

    def sites_at(self, xy: Floats) -> tuple[str, ...] | None:
        """The ids of the sites that some new nodes stand on."""
        if self.sites is None:
            return None
        return tuple(self.site_ids[i] for i in KDTree(self.sites).query(xy)[1])

    def scenario_with(self, xy: Floats) -> Scenario:
        """The existing nodes, and then new ones at these places."""
        template, ids = self.template, self.template.ids[: self.existing]
        return template.replace(
            nodes=np.vstack([template.nodes[: self.existing], xy]),
            ids=(*ids, *new_ids(ids, len(xy))),
            **{
                name: self.values(name, len(xy))
                for name in ("sensing_range", "initial_energy", "fixed")
            },
        )


def new_ids(taken: tuple[str, ...], count: int) -> list[str]:
    """Numbers go on from the highest. Beside names they are new-1, new-2 and so on."""
    if all(name.isascii() and name.isdigit() and len(name) <= LONGEST_NUMBER for name in taken):
        first = max(map(int, taken), default=0) + 1
        return [str(number) for number in range(first, first + count)]
    folded = {name.casefold() for name in taken}
    names = (f"new-{number}" for number in itertools.count(1))
    return list(itertools.islice((name for name in names if name not in folded), count))
