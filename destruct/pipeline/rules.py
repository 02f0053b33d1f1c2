"""Every table of rules. They are found in the package's modules, not listed, so none can be left out."""

import importlib
import re
from functools import cache
from pathlib import Path

import destruct
from destruct.rules import STAGES, Rule, RuleTable

_MAY_HOLD_RULES = re.compile(rb"RuleTable\(|\.(add|rule)\(\s*\"[A-Z]")


@cache
def tables() -> tuple[RuleTable, ...]:
    """In the order of a run. Within a stage, those that only filter come last."""
    root = Path(destruct.__file__).parent
    found: dict[int, RuleTable] = {}
    for path in sorted(root.rglob("*.py")):
        if _MAY_HOLD_RULES.search(path.read_bytes()):
            module = importlib.import_module(".".join(path.relative_to(root.parent).with_suffix("").parts))
            found |= {id(each): each for each in vars(module).values() if isinstance(each, RuleTable)}
    return tuple(sorted(found.values(), key=_place))


def _place(table: RuleTable) -> tuple[int, str, bool]:
    known = STAGES.index(table.stage) if table.stage in STAGES else len(STAGES)
    return known, table.stage, all(rule.effect in ("filter", "model") for rule in table)


def all_rules() -> list[Rule]:
    return [rule for table in tables() for rule in table]
