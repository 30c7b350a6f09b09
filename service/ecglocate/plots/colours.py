"""Holds the plots' colours, which are the web page's too."""

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, to_rgb
from matplotlib.patheffects import withStroke

from ecglocate.arrays import Floats

FIT_COLOUR = "#c2410c"
OTHER_COLOUR = "#1d4ed8"
TISSUE_COLOUR = "#e7e5e4"
MUTED_COLOUR = "#57534e"
LEFT_MUSCLE, RIGHT_MUSCLE = "#ece0db", "#d5dfea"
# Keeps a name readable on any colour.
HALO = [withStroke(linewidth=2, foreground="white")]
HOTTEST = "#960a2c"
_HEAT = LinearSegmentedColormap.from_list("heat", ["#fff0aa", "#fecc5c", "#fa8d3c", "#de3c24", HOTTEST])
# Below this share of the peak, the muscle's own colour shows through.
_OPAQUE_FROM = 0.18


def heat_over_muscle(shares: Floats, rightness: Floats | float = 0.0) -> Floats:
    """Returns (n, 3) colours for shares of the peak probability. `rightness` is 1 in the right ventricle."""
    left, right = np.array(to_rgb(LEFT_MUSCLE)), np.array(to_rgb(RIGHT_MUSCLE))
    muscle = left + np.reshape(rightness, (-1, 1)) * (right - left)
    opacity = np.clip(shares / _OPAQUE_FROM, 0, 1)[:, None]
    colours: Floats = muscle + opacity * (_HEAT(np.clip(shares, 0.0, 1.0))[:, :3] - muscle)
    return colours
