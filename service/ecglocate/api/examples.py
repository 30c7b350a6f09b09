"""The example that `serve` and the API's description offer."""

import json
from collections.abc import Mapping
from typing import Any

from ecglocate.stored.dataset import EXAMPLE_FILE
from ecglocate.stored.surrogate import Surrogate


def simplest_example(models: Mapping[str, Surrogate]) -> tuple[Surrogate, dict[str, Any]] | None:
    """Of the model with the fewest parameters, a stimulus before an ischemia. None if no bundle has one."""
    offered = [surrogate for surrogate in models.values() if EXAMPLE_FILE in surrogate.files]
    if not offered:
        return None
    chosen = min(offered, key=lambda one: (one.card.geometry.target != "stimulus", len(one.card.parameters)))
    return chosen, json.loads(chosen.files[EXAMPLE_FILE])


def leading_example(models: Mapping[str, Surrogate]) -> tuple[Surrogate, dict[str, Any]] | None:
    """Of the model that takes real ECGs by default, as a request that names no model; else the simplest."""
    defaults = {
        name: one
        for name, one in models.items()
        if one.card.population and one.card.population.without_name == "fallback"
    }
    if len(defaults) != 1 or not (found := simplest_example(defaults)):
        return simplest_example(models)
    found[1]["request"].pop("model", None)
    return found
