"""Write docs/rules.md from the tables of rules: `python -m scripts.list_rules`."""

from itertools import groupby
from pathlib import Path

from destruct.pipeline.rules import all_rules
from destruct.rules import Number, Rule

PAGE = Path(__file__).parents[1] / "docs" / "rules.md"

_INTRODUCTION = """\
# Rules

Whatever drops, merges, caps or filters evidence or a call is a named rule. `python -m scripts.list_rules` makes this
page from the tables that the program runs on. [Methods](methods.md) tells what each stage is for.

| Effect | What becomes of the thing that the rule applies to |
|---|---|
| drop | It goes no further |
| merge | It becomes part of another |
| cap | It is cut short or left out, to bound the work or the harm that it can do |
| filter | It is written with the rule's name as its FILTER; a weak candidate is dropped instead |
| model | Nothing by itself: the entry holds the numbers of a step that weighs evidence |

In `summary.json`, `rules` says how often each applied, by stage. `accounts` has a line for each step that removes
things: `in`, plus `added`, less each rule's count under `removed`, is `out`. From `nominate` on, a line's `out` is the
next one's `in`, down to the calls that are written; the lines of the `count` stage are of reads, and stand apart.
[`destruct explain`](report.md#destruct-explain) names the rule that removed a given junction.

A number with a setting beside it is a default, which `--config` changes."""


def page() -> str:
    parts = [_INTRODUCTION]
    for stage, rules in groupby(all_rules(), key=lambda rule: rule.stage):
        parts += [f"## The {stage} stage", *map(_entry, rules)]
    return "\n\n".join(parts) + "\n"


def _entry(rule: Rule) -> str:
    lines = [f"**{rule.name}** ({rule.effect}, of {rule.subject}). {rule.meaning}."]
    if rule.numbers:
        lines += ["", *(_number(name, number) for name, number in rule.numbers.items())]
    return "\n".join(lines)


def _number(name: str, number: Number) -> str:
    setting = f" (`{number.setting}`)" if number.setting else ""
    reason = number.reason[:1].upper() + number.reason[1:]
    return f"- {name.replace('_', ' ')}: {_value(number.value)} {number.unit}{setting}. {reason}."


def _value(value: object) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(map(_value, value))
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else f"`{value}`"


if __name__ == "__main__":
    PAGE.write_text(page())
