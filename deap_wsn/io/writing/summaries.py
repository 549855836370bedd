"""What the JSON summaries of all commands share."""

import json
from typing import Any

import deap_wsn
from deap_wsn.network.model import Measures
from deap_wsn.network.scenario import Scenario

FORMAT = 1
MEASURES = ("coverage", "rest_energy", "score", "distance")


def measures_json(scenario: Scenario, measures: Measures) -> dict[str, Any]:
    """Measures as plain data, with nodes named by their ids."""
    plain = {name: getattr(measures, name) for name in MEASURES}
    area = measures.coverage * scenario.field.area
    return plain | {"covered_area": area, "cut_off": [scenario.ids[i] for i in measures.cut_off]}


def json_text(content: dict[str, Any]) -> str:
    """A JSON document, under the versions of its format and of this package."""
    versions = {"format": FORMAT, "version": deap_wsn.__version__}
    return json.dumps(versions | content, indent=2, allow_nan=False) + "\n"
