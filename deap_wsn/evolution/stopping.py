"""Rules that end a run before its last generation."""

import time
from collections.abc import Callable, Generator
from contextlib import closing

from deap_wsn._errors import check_integer, check_number
from deap_wsn.evolution.run import Generation

Rule = Callable[[Generation], object]


class StopRules:
    """The stopping rules of one run, keyed by parameter name. The time limit counts from now."""

    def __init__(
        self, *, time_limit: float | None, patience: int | None, **custom: Rule | None
    ) -> None:
        self.rules = {name: rule for name, rule in custom.items() if rule is not None}
        if patience is not None:
            stalls = check_integer("patience", patience, 1)
            self.rules["patience"] = lambda generation: generation.stalled >= stalls
        if time_limit is not None:
            deadline = time.monotonic() + check_number("time_limit", time_limit, above=True)
            self.rules["time_limit"] = lambda _: time.monotonic() >= deadline

    def follow(self, steps: Generator[Generation, None, None]) -> tuple[Generation, str | None]:
        """Run until a rule holds or the steps end.

        Return the last generation, and the name of the rule that stopped the run, if any.
        """
        with closing(steps):
            for generation in steps:
                for name, rule in self.rules.items():
                    if rule(generation):
                        return generation, name
        return generation, None
