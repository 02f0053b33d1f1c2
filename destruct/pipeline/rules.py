"""Every stage's table of rules, in the order of a run."""

from destruct.rules import RuleTable

TABLES: tuple[RuleTable, ...] = ()
