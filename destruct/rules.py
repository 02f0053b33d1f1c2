"""Named rules: the one way in which evidence and calls are dropped, merged, capped or demoted.

Each stage has a `RuleTable`. The counts in `summary.json`, the answers of `destruct explain` and the manual's list
all come from those tables. A kernel reads a rule's numbers as constants, applies it, and returns its count.
"""

import dataclasses
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from destruct.model.arrays import Bools, Ints

# A `filter` rule demotes a call, which is still written. A `model` entry removes nothing itself, and has no count:
# it holds the numbers of a step that weighs evidence.
Effect = Literal["drop", "merge", "cap", "filter", "model"]

# Those of `call`, in order.
STAGES = ("scan", "align", "cluster", "nominate", "repeats", "resolve", "count", "score", "events")

KEPT = -1  # in place of a rule's number, for what no rule removed


class Number(NamedTuple):
    value: Any
    unit: str
    reason: str
    setting: str = ""  # `section.name` if users can change it; `value` is then its default


def from_setting(section: type, name: str, unit: str, reason: str) -> Number:
    """A number that users can change. Code reads it from the run's settings, never from the rule."""
    default = next(each.default for each in dataclasses.fields(section) if each.name == name)
    return Number(default, unit, reason, f"{section.__name__.removesuffix('Settings').lower()}.{name}")


@dataclass(frozen=True, eq=False)
class Rule:
    """Its fixed numbers are its attributes, as in `CROWDED.stretch`."""

    name: str  # unique among all stages; for a filter, also the VCF's FILTER
    stage: str
    effect: Effect
    subject: str  # what it counts, in the plural
    meaning: str  # one sentence without its full stop, true of whatever the rule applies to
    numbers: Mapping[str, Number] = field(repr=False)
    applies: Callable[..., Any] | None = field(default=None, repr=False)  # None if a kernel or a stage applies it

    def __getattr__(self, name: str) -> Any:
        number = self.__dict__.get("numbers", {}).get(name)
        if number is None or number.setting:
            raise AttributeError(name)
        self.__dict__[name] = number.value  # where it is found at once from now on
        return number.value

    @property
    def code(self) -> int:
        """What stands for the rule in an array; never 0."""
        return zlib.crc32(self.name.encode()) >> 1 | 1

    def __call__(self, *arguments: Any) -> Any:
        assert self.applies is not None
        return self.applies(*arguments)


class RuleTable:
    """A stage's rules, in the order in which they are applied."""

    def __init__(self, stage: str) -> None:
        self.stage = stage
        self._rules: dict[str, Rule] = {}

    def __iter__(self) -> Iterator[Rule]:
        return iter(self._rules.values())

    def __getitem__(self, name: str) -> Rule:
        return self._rules[name]

    def add(self, name: str, effect: Effect, subject: str, meaning: str, /, **numbers: Number) -> Rule:
        """Enter a rule that a kernel or a stage applies itself."""
        return self._enter(Rule(name, self.stage, effect, subject, meaning, numbers))

    def rule(
        self, name: str, effect: Effect, subject: str, meaning: str, /, **numbers: Number
    ) -> Callable[[Callable[..., Any]], Rule]:
        """Enter the decorated function as a rule. Calling the rule calls the function."""
        return lambda applies: self._enter(Rule(name, self.stage, effect, subject, meaning, numbers, applies))

    def _enter(self, rule: Rule) -> Rule:
        if self._rules.setdefault(rule.name, rule) is not rule:
            raise ValueError(f"The {self.stage} stage has two rules named {rule.name}")
        return rule


class Account(NamedTuple):
    """What went into one step, and what came out. Each thing that did not is counted under exactly one rule."""

    stage: str
    subject: str
    entered: int
    removed: Mapping[str, int]  # by the name of a rule
    left: int
    added: Mapping[str, int] = {}  # what the step made itself, by its source


def first_rule(verdicts: Mapping[Rule, Bools], count: int) -> Ints:
    """For each of `count` things, the place in `verdicts` of the first rule that applies to it, or KEPT."""
    first = np.full(count, KEPT)
    for place, applies in reversed(list(enumerate(verdicts.values()))):
        first[applies] = place
    return first


def count_by_rule(rules: Mapping[Rule, Any] | tuple[Rule, ...], first: Ints) -> dict[str, int]:
    """How often each rule occurs in a result of `first_rule`."""
    counts = np.bincount(first[first != KEPT], minlength=len(rules)).tolist()
    return {rule.name: count for rule, count in zip(rules, counts, strict=True)}


def first_code(verdicts: Mapping[Rule, Bools], count: int) -> Ints:
    """As `first_rule`, but gives the rules' codes, and 0 where none applies."""
    return np.array([*(rule.code for rule in verdicts), 0], np.int64)[first_rule(verdicts, count)]


def count_codes(rules: Iterable[Rule], codes: Ints) -> dict[str, int]:
    return {rule.name: int(np.count_nonzero(codes == rule.code)) for rule in rules}
