"""Names for the samples of a run."""

from collections.abc import Sequence
from itertools import count

from destruct.formats.alignments import Alignments


def unique_sample_names(inputs: Sequence[Alignments]) -> list[str]:
    """Each file's own name for its sample. A VCF cannot repeat one, so later copies get `_2`, `_3` and so on."""
    given = [alignments.sample_name for alignments in inputs]
    names: list[str] = []
    for name in given:
        numbered = (f"{name}_{number}" for number in count(2))
        names.append(next(each for each in numbered if each not in names + given) if name in names else name)
    return names
