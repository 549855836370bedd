"""What the JSON summaries of all commands share."""

import dataclasses
import json
from typing import Any

import numpy as np

import deap_wsn
from deap_wsn.network.scenario import Scenario
from deap_wsn.network.sensing.maps import covered_area
from deap_wsn.placement.plans import Plan

FORMAT = 1
MEASURES = ("coverage", "rest_energy", "score", "distance")


def measures_json(scenario: Scenario, plan: Plan) -> dict[str, Any]:
    """Return a plan's measures as plain data, with nodes and targets named by their ids."""
    plain = {name: getattr(plan, name) for name in MEASURES}
    plain["covered_area"] = covered_area(scenario, plan.positions, plan.coverage)
    plain["cut_off"] = [scenario.ids[i] for i in plan.cut_off]
    if ids := scenario.target_ids:
        plain["uncovered"] = [ids[i] for i in plan.uncovered]
    if plan.with_error is not None:
        plain["with_error"] = dataclasses.asdict(plan.with_error)
    return plain


def json_text(content: dict[str, Any]) -> str:
    """Return a JSON document that starts with the versions of its format and of this package."""
    versions = {"format": FORMAT, "version": deap_wsn.__version__}
    plain = np.generic.item  # Converts NumPy's booleans and integers, which json refuses.
    return json.dumps(versions | content, indent=2, allow_nan=False, default=plain) + "\n"
