"""Draws the references and the estimate in the user's own frame, and the beat over its best match."""

import numpy as np
from matplotlib.figure import SubFigure
from matplotlib.patches import Circle

from ecglocate.arrays import Floats
from ecglocate.findings import among_references
from ecglocate.plots.colours import FIT_COLOUR, heat_over_muscle
from ecglocate.plots.signals import draw_leads
from ecglocate.results import Referenced, Result

# A match below this is as good as none, and has no colour.
_POOR_MATCH = 0.7
_MARGIN_CM = 0.6


def draw_references(figure: SubFigure, result: Result, referenced: Referenced, positions_cm: Floats) -> None:
    """Draws the best match's leads, and the positions seen along each of the frame's axes."""
    correlations = np.array([match.correlation for match in referenced.matches])
    best = int(correlations.argmax())
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=[1.1, 1]).flat
    names = "the beat", f"reference {best}, its best match ({correlations[best]:.3f})"
    draw_leads(left, referenced.best_match, names, most_columns=6)

    # An outlier may lie ten times as far out, and would shrink the rest to a dot.
    outliers = [match.index for match in referenced.matches if match.left_out]
    framed_cm = np.delete(positions_cm, outliers if len(outliers) < len(positions_cm) else [], axis=0)
    centre_cm, radius_cm = referenced.position_cm, referenced.radius_95_cm or 0.0
    if centre_cm:
        framed_cm = np.vstack([framed_cm, np.subtract(centre_cm, radius_cm), np.add(centre_cm, radius_cm)])
    middle_cm = (framed_cm.min(axis=0) + framed_cm.max(axis=0)) / 2
    reach_cm = np.ptp(framed_cm, axis=0).max() / 2 + _MARGIN_CM
    colours = heat_over_muscle(0.6 * (correlations - _POOR_MATCH) / (1 - _POOR_MATCH))
    colours[outliers] = 1.0
    for axes, pair in zip(right.subplots(1, 3), ([0, 1], [0, 2], [1, 2]), strict=True):
        axes.scatter(*positions_cm[:, pair].T, s=170, c=colours, edgecolors="black", linewidths=0.6)
        for index, spot in enumerate(positions_cm[:, pair]):
            axes.annotate(str(index), spot, ha="center", va="center_baseline", fontsize=8)
        if centre_cm:
            spot = centre_cm[pair[0]], centre_cm[pair[1]]
            axes.add_patch(Circle(spot, radius_cm, color=FIT_COLOUR, alpha=0.15))
            axes.plot(*spot, "P", color="black", markeredgecolor="white", markersize=10, zorder=4)
        across, up = ((middle_cm[axis] - reach_cm, middle_cm[axis] + reach_cm) for axis in pair)
        axes.set(xlim=across, ylim=up, aspect="equal")
        axes.set(xlabel=f"{'xyz'[pair[0]]} (cm)", ylabel=f"{'xyz'[pair[1]]} (cm)")
    key = "Redder references match better" + (", and white ones are left out." if outliers else ".")
    right.suptitle(f"{among_references(referenced)}\n{key}", fontsize=10)
