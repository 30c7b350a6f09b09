"""Names a site in the idealised ventricle by its AHA segment and its layer of the wall.

The card lists segments, each a range of azimuth and a range of the long axis (0 at the base, 1 at the apex),
and layers, which divide the wall's depth equally.
"""

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.results import Place
from ecglocate.stored.card import Description
from ecglocate.stored.domain import build_chart


def name_site(card: Description, parameters: Floats) -> Place | None:
    """Return the segment and layer that hold a site, or None if the card names no such segment."""
    if card.anatomy is None:
        return None
    _, depth, turns = build_chart(card).coordinates(parameters).clip(0, 1).tolist()
    height = card.parameters[2]
    level = float(np.clip((height.upper - parameters[2]) / (height.upper - height.lower), 0, 1))
    layers = card.anatomy.layers
    for segment in card.anatomy.segments:
        start_deg, end_deg = segment.azimuth_deg
        if (
            segment.long_axis[0] <= level <= segment.long_axis[1]
            and (360 * turns - start_deg) % 360 <= end_deg - start_deg
        ):
            layer = layers[min(int(depth * len(layers)), len(layers) - 1)]
            return Place(segment=segment.number, segment_name=segment.name, depth=depth, layer=layer)
    return None
