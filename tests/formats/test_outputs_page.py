from pathlib import Path

from destruct.formats.results.breakpoint_table import ORIGINAL_COLUMNS, OWN_COLUMNS, SAMPLE_COLUMNS
from destruct.formats.vcf.header import FORMAT_FIELDS, INFO_FIELDS
from destruct.score.filters import RULES


def test_the_manual_names_every_field_filter_and_column():
    page = (Path(__file__).parents[2] / "docs/outputs.md").read_text()
    names = [field.key for field in INFO_FIELDS + FORMAT_FIELDS]
    names += [
        *(rule.name for rule in RULES),
        *ORIGINAL_COLUMNS,
        *OWN_COLUMNS,
        *(f"NAME_{column}" for column in SAMPLE_COLUMNS),
    ]
    assert [name for name in names if f"`{name}`" not in page] == []
