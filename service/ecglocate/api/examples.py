"""Picks the example that `serve` and the API's description offer."""

import json
from collections.abc import Mapping
from typing import Any

from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.errors import InputError
from ecglocate.locate.routing import route
from ecglocate.stored.dataset import EXAMPLE_FILE
from ecglocate.stored.surrogate import Surrogate


def simplest_example(models: Mapping[str, Surrogate]) -> tuple[Surrogate, dict[str, Any]] | None:
    """Return the smallest model that has an example, and that example. Of equals, the last by name."""
    offered = [surrogate for surrogate in models.values() if EXAMPLE_FILE in surrogate.files]
    if not offered:
        return None
    chosen = max(offered, key=lambda one: (-len(one.card.parameters), one.card.name))
    return chosen, json.loads(chosen.files[EXAMPLE_FILE])


def leading_example(models: Mapping[str, Surrogate]) -> tuple[Surrogate, dict[str, Any]] | None:
    """Return the example of the default model for 12 leads, without its name; else the simplest."""
    cards = {name: one.card for name, one in models.items()}
    try:
        card, _ = route(STANDARD_LEADS, cards, calibrated=False, has_references=False)
    except InputError:
        return simplest_example(models)
    if not (found := simplest_example({card.name: models[card.name]})):
        return simplest_example(models)
    found[1]["request"].pop("model", None)
    return found
