"""Notice a tumour and a normal that were given the wrong way round."""

import logging
from collections.abc import Sequence

from destruct.model.calls import Call
from destruct.score.calls import CallMaker

log = logging.getLogger(__name__)

_LEAST_SWAPPED, _SWAPPED_RATIO = 3, 3


def warn_if_swapped(calls: Sequence[Call], maker: CallMaker) -> None:
    passing, least = [call for call in calls if call.passed], maker.settings.min_somatic_score
    somatic = sum(call.somatic for call in passing)
    reversed_odds = (maker.somatic_odds(call, 1, "normal", "tumour") for call in passing if not call.somatic)
    opposite = sum(odds.score() >= least for odds in reversed_odds if odds)
    if opposite >= max(_LEAST_SWAPPED, _SWAPPED_RATIO * somatic):
        log.warning(
            "%d junctions are in the normal alone, and %d in the tumour alone. "
            "If the two were swapped, give the tumour first; they may also come from different people",
            opposite,
            somatic,
        )
