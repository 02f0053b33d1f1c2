"""Names for the samples of a run."""

from collections.abc import Sequence
from itertools import count

from destruct.formats.alignments.reader import Alignments


def unique_sample_names(inputs: Sequence[Alignments], roles: Sequence[str] = ()) -> list[str]:
    """Each file's own name for its sample. A VCF cannot repeat one, so copies get their role, then `_2` and so on."""
    own = [alignments.sample_name for alignments in inputs]
    given = [f"{name}_{role}" if own.count(name) > 1 else name for name, role in zip(own, roles, strict=False)] or own
    names: list[str] = []
    for name in given:
        numbered = (f"{name}_{number}" for number in count(2))
        names.append(next(each for each in numbered if each not in names + given) if name in names else name)
    return names
