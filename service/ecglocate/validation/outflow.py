"""Scores right against left outflow tract: the model, and on the same beats the V2S/V3R criterion."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass

from ecglocate.validation.answers import Answer
from ecglocate.validation.areas import SIDES, Side
from ecglocate.validation.scores import Score, Share

# S in V2 over R in V3 is at most this in beats from the left side (Yoshida et al. 2014).
_LEFT_V2S_V3R = 1.5


def criterion_side(answer: Answer) -> Side | None:
    """Return the side that V2S/V3R gives, if it could be measured."""
    return None if answer.v2s_v3r is None else "left" if answer.v2s_v3r <= _LEFT_V2S_V3R else "right"


def _model_side(answer: Answer) -> Side | None:
    return answer.side


def _shares(scores: Sequence[Score], side_by: Callable[[Answer], Side | None]) -> dict[str, Share | None]:
    def share(*sides: Side) -> Share | None:
        own = (one for one in scores if one.label.side in sides)
        return Share.counted(side_by(one.answer) == one.label.side for one in own)

    # As in the ablation series, the left side is the positive one.
    return {"accuracy": share(*SIDES), "sensitivity": share("left"), "specificity": share("right")}


@dataclass(frozen=True)
class OutflowScores:
    """These figures score the rows whose labels give a side."""

    scores: Sequence[Score]

    @property
    def _paired(self) -> list[Score]:
        return [one for one in self.scores if one.answer.side and criterion_side(one.answer)]

    def counts(self, side_by: Callable[[Answer], Side | None] = _model_side) -> dict[Side, dict[Side, int]]:
        """Count the true sides by the answered ones. A row without an answer is in no cell."""
        pairs = Counter((one.label.side, side_by(one.answer)) for one in self.scores)
        return {truth: {side: pairs[truth, side] for side in SIDES} for truth in SIDES}

    def figures(self) -> dict[str, tuple[str, dict[str, Share | None]]]:
        """Return each set of figures with its title, by its name in the JSON."""
        return {
            "model": ("The model, of all rows", _shares(self.scores, _model_side)),
            "model_on_same_beats": ("The model, where both answer", _shares(self._paired, _model_side)),
            "v2s_v3r": ("V2S/V3R, on the same beats", _shares(self._paired, criterion_side)),
        }

    def disagreements(self) -> tuple[int, int, float]:
        """Count where only the model is right and where only the criterion is, with McNemar's exact p."""
        from scipy.stats import binomtest

        differing = [one for one in self._paired if one.answer.side != criterion_side(one.answer)]
        wins = sum(one.answer.side == one.label.side for one in differing)
        return (
            wins,
            len(differing) - wins,
            float(binomtest(wins, len(differing)).pvalue) if differing else 1.0,
        )

    def table(self) -> list[list[str | int]]:
        """Return the model's counts with a header, and a column for the rows that got no side."""
        table: list[list[str | int]] = [["true \\ answer", *SIDES, "none"]]
        for truth, counts in self.counts().items():
            total = sum(one.label.side == truth for one in self.scores)
            table.append([truth, *counts.values(), total - sum(counts.values())])
        return table

    def lines(self) -> list[str]:
        """Word the figures."""
        names = {"accuracy": "Correct", "sensitivity": "Of the left", "specificity": "Of the right"}
        lines = []
        for title, shares in self.figures().values():
            if shares["accuracy"]:
                lines += [title, *(f"  {names[name]:24}{share}" for name, share in shares.items() if share)]
        if self._paired:
            wins, losses, p_value = self.disagreements()
            lines.append(
                f"Correct alone: the model in {wins}, V2S/V3R in {losses} (McNemar's p = {p_value:.2g})"
            )
        return lines

    def summary(self) -> dict[str, object]:
        """Return the entries of `summary.json`."""
        figures = {
            key: {name: share and asdict(share) for name, share in shares.items()}
            for key, (_, shares) in self.figures().items()
        }
        comparison = dict(zip(("only_model", "only_v2s_v3r", "mcnemar_p"), self.disagreements(), strict=True))
        return {
            "outflow": self.counts(),
            "outflow_by_v2s_v3r": OutflowScores(self._paired).counts(criterion_side),
            "outflow_scores": figures | comparison,
        }
