"""The odds that a junction is somatic, rather than germline or faintly present in both samples."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from destruct.model.arrays import Floats
from destruct.model.junction import Junction
from destruct.rules import Number, RuleTable, from_setting
from destruct.settings.score import ScoreSettings

T = TypeVar("T", float, Floats)

RULES = RuleTable("score")
SOMATIC_ODDS = RULES.add(
    "SomaticOdds",
    "model",
    "calls",
    "The counts are weighed as those of a somatic junction, a germline one, and one as faint in both samples",
    least=from_setting(ScoreSettings, "min_somatic_score", "SOMATICSCORE", "Odds of 20 to 1"),
    contamination=from_setting(ScoreSettings, "normal_contamination", "of cells", "Blood and nearby tissue hold some"),
    dilution=Number(3, "times that share", "Of the tumour's fraction may be in the normal, as tumours are seldom pure"),
    clean=Number(0.4, "of normals", "Hold no tumour at all"),
    stray=Number(5e-4, "of fragments", "Of a clean normal seem to be variant"),
    homozygous=Number(0.3, "of germline junctions", "As in a person's deletions and insertions"),
    firmness=Number((40, 10), "fragments", "Of a germline fraction, in unique sequence and in a repeat"),
    in_tumour=Number(6, "fragments", "Its firmness in a tumour, whose copy number shifts it"),
    lost=Number(0.15, "of germline junctions", "May have any fraction in a tumour, by loss of heterozygosity"),
)
SOMATIC_PRIORS = RULES.add(
    "SomaticPriors",
    "model",
    "calls",
    "How many germline and shared junctions there are for each somatic one is learnt from the run, in repeats apart",
    germline=Number((30.0, 300.0), "to 1", "Assumed at first, in unique sequence and in repeats: as in most patients"),
    shared=Number((0.3, 4.0), "to 1", "Likewise; in repeats, reads show many germline junctions only faintly"),
    clean=Number(4, "bases of homology", "End-joining seldom leaves more; such a break is only half in its repeat"),
    germline_weight=Number(0.1, "somatic junctions", "The weight of that belief, which a few calls outweigh"),
    shared_weight=Number(5, "somatic junctions", "Likewise; faint junctions are hard to tell from somatic ones"),
    plainly=Number(0.01, "likelihood ratio", "Of germline to shared, below which a junction counts as faint"),
    least_germline=Number(1.0, "to 1", "However many somatic junctions there are, a shallow normal proves little"),
    least_shared=Number(0.02, "to 1", "At this, a clean normal of 30 fragments vouches for 2 of a tumour's 60"),
)

_FRACTIONS = (np.arange(100) + 0.5) / 100
_LOGS = np.column_stack((np.log(_FRACTIONS), np.log1p(-_FRACTIONS)))  # times (variant, reference): a log-likelihood
_DILUTIONS = 15
_ROUNDS = 20
_MOST_LOG_RATIO = 200.0


class Priors(NamedTuple):
    """For each somatic junction: in unique sequence, and in repeats."""

    germline: tuple[float, float] = SOMATIC_PRIORS.germline
    shared: tuple[float, float] = SOMATIC_PRIORS.shared


class Odds(NamedTuple):
    """The likelihood of the counts under each alternative, over that for a somatic junction."""

    germline: float
    shared: float
    repetitive: float  # from 0 for unique sequence to 1 for a junction wholly in a repeat

    def score(self, priors: Priors) -> float:
        against = sum(ratio * _between(prior, self.repetitive) for ratio, prior in zip(self, priors, strict=False))
        return round(min(max(-10 * math.log10(against), 0.0), 99.0), 1)


NOT_IN_TUMOUR = Odds(math.exp(_MOST_LOG_RATIO), 0.0, 0.0)


def repetitiveness(junction: Junction, in_repeat: bool, tandem: float) -> float:
    """For `Odds`. `tandem` is the share of its ends that touch a tandem repeat.

    Misaligned reads and a repeat's own changes join like to like, so a clean break counts as only half in its repeat.
    So does any single break-end, since nothing is known of what lies beyond it.
    """
    is_clean = junction.precise and junction.homology <= SOMATIC_PRIORS.clean and not junction.inserted
    return max(in_repeat / (1 + is_clean), tandem, (junction.second is None) / 2)


@lru_cache(maxsize=1 << 16)
def somatic_odds(
    tumour: tuple[int, int], normal: tuple[int, int], contamination: float, heterozygous: float, repetitive: float
) -> Odds:
    """From each sample's (variant, reference) counts. One germline copy would show the fraction `heterozygous`."""
    in_tumour, in_normal = _LOGS @ tumour, _LOGS @ normal
    any_fraction = in_tumour + _normalised(-0.5 * _LOGS[:, 0])  # subclones make low fractions commoner
    somatic = _log_sum(_diluted_logs(contamination) @ normal + any_fraction) - math.log(_DILUTIONS)
    inherited = _germline_fraction(heterozygous, _between(SOMATIC_ODDS.firmness, repetitive))
    germline = _log_sum(in_normal + inherited) + _log_sum(in_tumour + _shifted_fraction(heterozygous))
    ratios = np.clip(
        np.array([germline, _log_sum(in_normal + any_fraction)]) - somatic, -_MOST_LOG_RATIO, _MOST_LOG_RATIO
    )
    return Odds(math.exp(ratios[0]), math.exp(ratios[1]), repetitive)


def learn_priors(junctions: Sequence[Odds]) -> Priors:
    """By expectation-maximisation. A junction that is half in a repeat counts half in each class.

    Where a library's artefacts or the patient's paralogues put many faint junctions in both samples, a few of them
    will miss the normal by chance.
    """
    germline, shared, repetitive = np.array(junctions, np.float64).reshape(-1, 3).T
    member, priors, rule = np.stack((1 - repetitive, repetitive)), Priors(), SOMATIC_PRIORS
    # A plain germline junction has one fraction in both samples too, and must not count as faint.
    is_faint = germline < shared * rule.plainly
    for _ in range(_ROUNDS):
        inherited, faint = (
            germline * _between(priors.germline, repetitive),
            shared * _between(priors.shared, repetitive),
        )
        somatic = 1 / (1 + inherited + faint)
        totals = (
            member @ somatic,
            member @ (inherited * somatic + faint * somatic * ~is_faint),
            member @ (faint * somatic * is_faint),
        )
        priors = Priors(
            _ratios(totals[1], totals[0], rule.germline, rule.germline_weight, (rule.least_germline,) * 2),
            _ratios(totals[2], totals[0], rule.shared, rule.shared_weight, (rule.least_shared, rule.shared[1])),
        )
    return priors


def _ratios(
    others: Floats, somatic: Floats, assumed: tuple[float, float], weight: float, least: tuple[float, float]
) -> tuple[float, float]:
    unique, in_repeats = np.maximum((others + weight * np.array(assumed)) / (somatic + weight), least).round(3).tolist()
    return unique, max(unique, in_repeats)


def _between(pair: tuple[float, float], repetitive: T) -> T:
    """From the value for unique sequence to that for a repeat."""
    return pair[0] * (pair[1] / pair[0]) ** repetitive


@cache
def _diluted_logs(contamination: float) -> Floats:
    """[dilution, the tumour's fraction, variant or reference]"""
    steps = _DILUTIONS - round(SOMATIC_ODDS.clean * _DILUTIONS)
    held = np.minimum((np.arange(steps) + 0.5) / steps * SOMATIC_ODDS.dilution * contamination, 1)
    fractions = SOMATIC_ODDS.stray + np.append(np.zeros(_DILUTIONS - steps), held)[:, None] * _FRACTIONS * (
        1 - SOMATIC_ODDS.stray
    )
    return np.stack((np.log(fractions), np.log1p(-fractions)), axis=-1)


@lru_cache(maxsize=4096)
def _germline_fraction(heterozygous: float, firmness: float) -> Floats:
    shapes = (firmness * heterozygous, firmness * (1 - heterozygous)), (firmness / 2, 0)
    one_copy, both_copies = (_normalised(_LOGS @ shape) for shape in shapes)
    return np.logaddexp(
        one_copy + math.log(1 - SOMATIC_ODDS.homozygous), both_copies + math.log(SOMATIC_ODDS.homozygous)
    )


@lru_cache(maxsize=4096)
def _shifted_fraction(heterozygous: float) -> Floats:
    kept = _germline_fraction(heterozygous, SOMATIC_ODDS.in_tumour) + math.log(1 - SOMATIC_ODDS.lost)
    return np.logaddexp(kept, math.log(SOMATIC_ODDS.lost / len(_FRACTIONS)))


def _log_sum(logs: Floats) -> float:
    largest = float(logs.max())
    return largest + math.log(np.exp(logs - largest).sum())


def _normalised(logs: Floats) -> Floats:
    return logs - _log_sum(logs)
