"""The form of a rule, and what holds for all the tables."""

import importlib
import pkgutil
from collections import Counter

import numpy as np
import pytest

import destruct
from destruct.pipeline.rules import all_rules
from destruct.rules import Number, Rule, RuleTable, count_codes, first_code, from_setting
from destruct.settings.all import sections
from destruct.settings.resolve import ResolveSettings


def test_a_rule_gives_its_fixed_numbers_but_not_the_default_of_a_setting():
    table, setting = RuleTable("toy"), from_setting(ResolveSettings, "min_size", "bases", "Why")
    rule = table.rule("Short", "drop", "things", "It is short", most=Number(3, "bases", "Why"), least=setting)(len)
    assert (rule.most, rule("four"), setting.setting) == (3, 4, "resolve.min_size")
    assert not hasattr(rule, "least")
    with pytest.raises(ValueError, match="two rules"):
        table.add("Short", "drop", "things", "Again")


def test_a_thing_is_counted_under_the_first_rule_that_applies():
    one, two = (RuleTable("toy").add(name, "drop", "things", "") for name in ("One", "Two"))
    codes = first_code({one: np.array([1, 1, 0, 0], bool), two: np.array([1, 0, 1, 0], bool)}, 4)
    assert codes.tolist() == [one.code, one.code, two.code, 0]
    assert count_codes((one, two), codes) == {"One": 2, "Two": 1}


def test_no_rule_of_any_module_is_left_out():
    listed, named = set(all_rules()), set()
    for module in pkgutil.walk_packages(destruct.__path__, "destruct."):
        if not module.name.startswith(("destruct.__main__", "destruct.runtime")):
            named |= {each for each in vars(importlib.import_module(module.name)).values() if isinstance(each, Rule)}
    assert named and named <= listed


def test_names_and_codes_are_unique():
    for key in ("name", "code"):
        assert [each for each, count in Counter(getattr(rule, key) for rule in all_rules()).items() if count > 1] == []


def test_every_number_has_a_unit_and_a_reason_and_every_setting_exists():
    for rule in all_rules():
        assert rule.meaning and not rule.meaning.endswith("."), rule
        for number in rule.numbers.values():
            assert number.unit and number.reason, (rule, number)
            if number.setting:
                section, name = number.setting.split(".")
                assert getattr(sections()[section](), name) == number.value
