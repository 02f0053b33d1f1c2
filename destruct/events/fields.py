"""The INFO fields that events give to their calls."""

from dataclasses import replace

from destruct.model.calls import CallSet, InfoField, InfoValue
from destruct.model.events import CONTRADICTED, Insert

ELEMENT = InfoField("ELEMENT", "1", "String", "What was inserted: a mobile element's family, a transduction or a virus")
SOURCE = InfoField("SOURCE", "1", "String", "Where the inserted sequence was copied from, as contig:first-last")
TARGET_SITE = InfoField("TSDLEN", "1", "Integer", "Length of the target-site duplication")
POLY_A = InfoField("POLYALEN", "1", "Integer", "Length of the poly-A tail, as far as reads show it")
INVERTED = InfoField("INVERTED5", "0", "Flag", "The 5' part of the inserted sequence is inverted")
ARC_LENGTH = InfoField("ARCLEN", "1", "Integer", "Bases gained, or lost if negative, across a circular contig's origin")
INFO_FIELDS = (ELEMENT, SOURCE, TARGET_SITE, POLY_A, INVERTED, CONTRADICTED, ARC_LENGTH)


def insert_info(insert: Insert | None) -> dict[str, InfoValue]:
    if insert is None:
        return {}
    values: dict[InfoField, InfoValue | None] = {
        ELEMENT: insert.element,
        SOURCE: insert.source and str(insert.source),
        TARGET_SITE: insert.target_site,
        POLY_A: insert.tail,
        INVERTED: insert.inverted,
    }
    return {field.key: value for field, value in values.items() if value}


def with_fields(call_set: CallSet) -> CallSet:
    return replace(call_set, info_fields=tuple(dict.fromkeys(call_set.info_fields + INFO_FIELDS)))
