"""This module makes the origin network's input, on the grid that the bundle's card names."""

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.errors import StoredFormatError
from ecglocate.inversion.posterior.beat import qrs_input
from ecglocate.inversion.posterior.network import Posterior, run_posterior
from ecglocate.stored.card import Features
from ecglocate.stored.surrogate import Surrogate

# What training uses now. Times are from the middle of the QRS's slopes, which is known better than its onset.
FEATURES = Features(name="centred-qrs", version=1, settings={"first_ms": -141, "interval_ms": 6, "count": 40})
# Bundles of format 2 name no features. This must stay as it is, whatever becomes of the above.
_UNNAMED = Features(name="centred-qrs", version=1, settings={"first_ms": -141, "interval_ms": 6, "count": 40})


def input_times_ms(features: Features | None) -> Floats:
    """Returns the times at which a network with these features reads a QRS."""
    features = features or _UNNAMED
    settings = features.settings
    if (features.name, features.version, set(settings)) != ("centred-qrs", 1, set(_UNNAMED.settings)):
        raise StoredFormatError(
            "unknown_features",
            f"the bundle's features are {features.name!r} version {features.version} with "
            f"{sorted(settings)}, which this release cannot compute: upgrade ecglocate",
        )
    return settings["first_ms"] + settings["interval_ms"] * np.arange(round(settings["count"]), dtype=float)


def origin_posterior(surrogate: Surrogate, channels_mv: Floats, coverage: Floats) -> Posterior:
    """Runs the network on beats (beats, 8, TIMES_MS) that share their leads."""
    features = qrs_input(channels_mv, input_times_ms(surrogate.card.features))
    return run_posterior(surrogate, features, coverage)
