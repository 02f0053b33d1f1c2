"""Notice RNA that the scan could not, since its aligner neither spliced nor split the reads."""

import logging

from destruct.events.rules import TRANSCRIPTS
from destruct.model.calls import CallSet
from destruct.model.events import VCF_EVENT_TYPE

log = logging.getLogger(__name__)


def warn_of_rna(call_set: CallSet) -> None:
    copied = (call for call in call_set.calls if call.event_type == VCF_EVENT_TYPE["retrocopy"])
    joins = [call for call in copied if call.junction.kind == "deletion"]
    for place, sample in enumerate(call_set.samples):
        count = sum((call.counts[place].allele_fraction or 0) >= TRANSCRIPTS.least_fraction for call in joins)
        if count >= TRANSCRIPTS.least_joins:
            log.warning(
                "%s: these look like RNA reads or cDNA: %s junctions splice exons whose introns have next to no reads. "
                "They are written as retrocopies, but other introns may pass as deletions. Give reads of DNA",
                sample.path,
                f"{count:,}",
            )
