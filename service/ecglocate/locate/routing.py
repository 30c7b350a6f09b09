"""Which model answers a request that names none. Only the cards decide."""

from collections.abc import Mapping
from dataclasses import dataclass

from ecglocate.errors import InputError
from ecglocate.stored.card import ModelCard


@dataclass(frozen=True)
class Route:
    """`first_try` answers in place of `card` if its verdict is `good`."""

    card: ModelCard
    first_try: ModelCard | None = None


def known_leads(card: ModelCard, leads: tuple[str, ...]) -> tuple[str, ...]:
    known = {name.casefold() for name in card.leads}
    return tuple(name for name in leads if name.casefold() in known)


def route_of(
    leads: tuple[str, ...], cards: Mapping[str, ModelCard], *, calibrated: bool, has_references: bool
) -> Route:
    offered = [
        card
        for _, card in sorted(cards.items())
        if not card.population or card.population.without_name != "never"
    ]
    suited = [card for card in offered if len(known_leads(card, leads)) >= card.minimum_leads]
    # With too few leads for any, the model that knows them will say what it lacks.
    suited = suited or [card for card in offered if known_leads(card, leads)]
    tissues, hearts = (
        [card for card in suited if not card.population],
        [card for card in suited if card.population],
    )
    if hearts and has_references:
        tissues = []
    elif tissues and (calibrated or len(hearts) > 1):
        hearts = []
    if len(tissues) > 1 or len(hearts) > 1:
        names = [card.name for card in suited]
        raise InputError("ambiguous_model", f"model: these leads suit several, expected one of {names}")
    if suited:
        return Route(*hearts, *tissues)
    if named_only := sorted(card.name for card in cards.values() if known_leads(card, leads)):
        raise InputError("ambiguous_model", f"model: these leads suit only {named_only}, which must be named")
    lead_sets = " or ".join(dict.fromkeys(str(card.leads) for card in cards.values()))
    raise InputError("unknown_leads", f"leads: got {list(leads[:16])}, expected {lead_sets}")
