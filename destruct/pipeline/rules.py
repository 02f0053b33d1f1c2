"""Every stage's tables of rules, in the order of a run."""

from destruct.events import rules as events
from destruct.resolve import chains as templates
from destruct.resolve import rules as resolve
from destruct.rules import Rule, RuleTable
from destruct.scan import rules as scan
from destruct.score import chains, filters
from destruct.score import rules as score

TABLES: tuple[RuleTable, ...] = (
    scan.RULES,
    resolve.NOMINATE,
    resolve.RESOLVE,
    scan.COUNTING_RULES,
    score.RULES,
    templates.RULES,
    chains.RULES,
    filters.RULES,
    events.RULES,
)


def all_rules() -> list[Rule]:
    return [rule for table in TABLES for rule in table]
