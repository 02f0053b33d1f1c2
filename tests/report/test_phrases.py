import pytest

from destruct.model.calls import Call, CallSet
from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd, Junction
from destruct.report.phrases import call_text, verdict


@pytest.mark.parametrize(
    ("info", "text", "told"),
    [
        ({}, "duplication of 12 kb", None),
        ({"CONTRADICTED": "depth"}, "duplication of 12 kb by its ends alone", "the depth"),
        ({"CONTRADICTED": "origin", "ARCLEN": -4_569}, "loss of 4.57 kb across the origin", "circular"),
    ],
)
def test_a_contradicted_junction_is_not_told_as_a_plain_one(info, text, told):
    call = Call(1, Junction(BreakEnd("M", 2_000, "-"), BreakEnd("M", 13_999, "+")), 99, (), (), info=info)
    sentences = verdict(call, CallSet(Contigs(("M",), (16_569,)), (), (call,), {}), {})
    assert call_text(call) == text
    assert [told in each for each in sentences if "not written as a duplication" in each] == [True] * bool(told)
