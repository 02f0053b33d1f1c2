"""The type of an event, from the geometry of its junctions."""

from collections.abc import Sequence

from destruct.events.breaks import bases_lost, cut, separation, spans_of
from destruct.events.rules import EVENT_CONTRADICTS
from destruct.model.events import EventType
from destruct.model.junction import Junction, Kind
from destruct.settings.events import EventSettings

_TYPE_ALONE: dict[Kind, EventType] = {
    "deletion": "deletion",
    "duplication": "tandem_duplication",
    "inversion": "inversion",
    "translocation": "unbalanced_translocation",
    "insertion": "insertion",
    "single": "single_break_end",
}


def event_type(junctions: Sequence[Junction], cycle_losses: Sequence[int], settings: EventSettings) -> EventType:
    """Name an event. `cycle_losses` has the bases lost at each break if it is one whole cycle, and else is empty."""
    if len(junctions) == 1:
        (junction,) = junctions
        folds = junction.kind == "inversion" and (junction.size or 0) <= settings.fold_back_span
        return "fold_back" if folds else _TYPE_ALONE[junction.kind]
    if len(junctions) == 2 and (name := _pair_type(junctions[0], junctions[1], settings)):
        return name
    is_cycle = len(cycle_losses) > 2 and _is_balanced(junctions, cycle_losses, settings)
    return "balanced_cycle" if is_cycle else "complex"


def chain_type(junctions: Sequence[Junction], settings: EventSettings) -> EventType:
    """Reads show that these junctions follow one another, so however short the piece between, it is no exchange."""
    losses = _losses(*junctions) if len(junctions) == 2 else None
    is_inversion = losses and event_type(junctions, (), settings) == "inversion"
    # The piece that reads pass through must be the inverted one, and not a copy of some bases at one of its breaks.
    if losses and is_inversion and not any(-_between(*junctions) < loss <= -settings.same_break for loss in losses):
        return "inversion"
    is_copy = losses and _is_copy(junctions[0], junctions[1], losses, 1, settings)
    return "dispersed_duplication" if is_copy else "complex"


def is_exact_inversion(junctions: Sequence[Junction], settings: EventSettings) -> bool:
    """Whether the two junctions of an inversion agree so well that one interval describes both."""
    ends = zip(junctions[0].ends, junctions[1].ends, strict=True)
    return all(separation(one, other) < settings.clean_break for one, other in ends)


def _pair_type(one: Junction, other: Junction, settings: EventSettings) -> EventType | None:
    if one.second is None or other.second is None:
        # Sequence that could not be placed, at one edge or both, goes into a break whose two sides are accounted for.
        return "insertion" if {one.kind, other.kind} <= {"single", "translocation"} else None
    if (losses := _losses(one, other)) is None:
        return None
    # A short gain in an inversion or a translocation comes from a staggered break.
    if _is_copy(
        one, other, losses, settings.shortest_copy if one.kind == other.kind else settings.clean_break, settings
    ):
        return "dispersed_duplication"
    if one.kind == "translocation" and -min(losses) <= settings.longest_copy:
        return "reciprocal_translocation"
    if one.kind == "inversion" and _are_slight(losses, _between(one, other), settings):
        return "inversion"
    return None


def _is_copy(one: Junction, other: Junction, losses: Sequence[int], shortest: int, settings: EventSettings) -> bool:
    """Whether a piece is gained at one pair of ends, and the other pair is a break somewhere else.

    That break must be clean, unless the junctions could be no inversion or exchange.
    """
    is_apart = one.kind == "translocation" or _between(one, other) >= settings.clean_break
    most_lost = settings.clean_break if one.kind == other.kind else settings.balanced_share * _between(one, other)
    is_site = -settings.clean_break < max(losses) < max(most_lost, settings.clean_break)
    return is_apart and is_site and shortest <= -min(losses) <= settings.longest_copy


def _between(one: Junction, other: Junction) -> int:
    """The bases that two junctions within a contig both span."""
    return min(cut(one.ends[-1]), cut(other.ends[-1])) - max(cut(one.first), cut(other.first))


def _losses(one: Junction, other: Junction) -> list[int] | None:
    """The bases lost at the first ends and at the second, if the two junctions keep opposite sides at both."""
    pairs = list(zip(one.ends, other.ends, strict=False))
    if len(pairs) < 2 or any(mine.contig != theirs.contig or mine.side == theirs.side for mine, theirs in pairs):
        return None
    return [bases_lost(*pair) for pair in pairs]


def _is_balanced(junctions: Sequence[Junction], losses: Sequence[int], settings: EventSettings) -> bool:
    spans = spans_of(junctions)
    if len(spans) == 1:
        # Within a short stretch, deletions and duplications that share breaks are mostly the alleles of a repeat.
        is_simple = all(junction.kind in ("deletion", "duplication") for junction in junctions)
        is_repeat = is_simple and max(each.size or 0 for each in junctions) < EVENT_CONTRADICTS.shortest_unphased
        return not is_repeat and _are_slight(losses, spans[0].length, settings)
    # A cycle that gains a piece at every break but one is a chain of copies inserted at that one.
    return sum(-loss >= settings.shortest_copy for loss in losses) < len(losses) - 1


def _are_slight(losses: Sequence[int], length: int, settings: EventSettings) -> bool:
    return max(map(abs, losses)) < max(settings.clean_break, settings.balanced_share * length)
