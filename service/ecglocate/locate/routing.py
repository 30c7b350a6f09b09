"""This module picks the model for a request that names none. Only the cards decide."""

from collections.abc import Mapping

from ecglocate.errors import InputError
from ecglocate.questions import question_named
from ecglocate.questions.excerpts import known_leads
from ecglocate.stored.card import ModelCard

# Adding a bundle must not change the answer to a request that worked without it.
_SHIPPED_DEFAULTS = {"stimulus-heart", "stimulus-3d"}


def route(
    leads: tuple[str, ...], cards: Mapping[str, ModelCard], *, calibrated: bool, has_references: bool
) -> tuple[ModelCard, ModelCard | None]:
    """Returns the model that answers, and perhaps another that answers instead for its own simulations."""
    cards = {card.name: card for card in cards.values()}
    roles = {name: question_named(card.question).role(card) for name, card in sorted(cards.items())}
    offered = [cards[name] for name, role in roles.items() if role != "by_name"]
    suited = [card for card in offered if len(known_leads(card, leads)) >= card.minimum_leads]
    # With too few leads for any, the model that knows them will say what it lacks.
    suited = suited or [card for card in offered if known_leads(card, leads)]

    def with_role(role: str) -> list[ModelCard]:
        found = [card for card in suited if roles[card.name] == role]
        return [card for card in found if card.name in _SHIPPED_DEFAULTS] or found

    defaults, simulators = with_role("default"), with_role("own_simulations")
    answering = (
        simulators if simulators and (not defaults or (calibrated and not has_references)) else defaults
    )
    if len(answering) > 1:
        names = [card.name for card in suited]
        raise InputError("ambiguous_model", f"model: these leads suit several, expected one of {names}")
    if answering:
        has_first_try = answering is defaults and len(simulators) == 1 and not has_references
        return answering[0], simulators[0] if has_first_try else None
    if named_only := sorted(card.name for card in cards.values() if known_leads(card, leads)):
        raise InputError("ambiguous_model", f"model: these leads suit only {named_only}, which must be named")
    lead_sets = " or ".join(dict.fromkeys(str(card.leads) for card in cards.values()))
    raise InputError("unknown_leads", f"leads: got {list(leads[:16])}, expected {lead_sets}")
