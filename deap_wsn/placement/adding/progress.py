"""Following searches: their best layouts, the progress, and the rules that stop them."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from deap_wsn._errors import check_number
from deap_wsn.placement.adding.layout import Layout
from deap_wsn.placement.adding.search import Steps


@dataclass(frozen=True)
class Progress:
    """What `place` tells its `stop` after each step."""

    stage: str  # in words
    done: float  # the share of that stage
    added: int  # the new nodes of its best layout so far
    coverage: float  # of that layout


class Run:
    """The clock starts here."""

    def __init__(self, time_limit: float | None, stop: Callable[[Progress], object] | None) -> None:
        limit = math.inf
        if time_limit is not None:
            limit = check_number("time_limit", time_limit, above=True)
        self.deadline, self.stop = time.monotonic() + limit, stop
        self.stopped_by: str | None = None

    def follow(self, stage: str, steps: Steps, until: float = math.inf) -> Layout:
        """The best layout, which ends the search if it reaches `until`; else the smallest one."""
        best = None
        for done, layout in steps:
            is_smaller = best is not None and until == math.inf and layout.count < best.count
            if best is None or is_smaller or layout.merit > best.merit:
                best = layout
            if self.report(stage, done, best) or best.reaches(until):
                break
        assert best is not None
        return best

    def report(self, stage: str, done: float, layout: Layout) -> bool:
        """Tell `stop`; return whether the run is to end."""
        if self.stop and self.stop(Progress(stage, done, len(layout.xy), layout.coverage)):
            self.stopped_by = self.stopped_by or "stop"
        if self.seconds_left == 0:
            self.stopped_by = self.stopped_by or "time_limit"
        return self.stopped_by is not None

    @property
    def seconds_left(self) -> float:
        """0 once it is to end."""
        return 0.0 if self.stopped_by else max(self.deadline - time.monotonic(), 0.0)
