"""The method's heavy steps as units of a run, so that it resumes and can use a cluster.

The criteria choose each batch of queries by the answers to those before, in the first process. A resumed run goes
through the same batches again, and finds their answers stored.
"""

from collections.abc import Sequence

from destruct.callers.unbalanced.clusters import Cluster, gather_clusters
from destruct.callers.unbalanced.inputs import NamedReads
from destruct.callers.unbalanced.kmers import Kmers, with_reverse_complements
from destruct.callers.unbalanced.method import Comparison
from destruct.callers.unbalanced.probes import Pattern, cheapest_patterns
from destruct.callers.unbalanced.search import Index, Neighbours, Table, build_table, gather_neighbours, search_table
from destruct.callers.unbalanced.storage import Resources
from destruct.callers.unbalanced.subreads import Cutter, count_distinct
from destruct.model.arrays import Int32s, Ints
from destruct.runtime.run import Run, Stored
from destruct.settings.unbalanced import UnbalancedSettings

Distinct = tuple[Kmers, Int32s]

_FEWEST_SHARED = 4000  # queries; a smaller batch is not worth a unit for each table
_BYTES_TO_BUILD = 32  # a table, for each subread
_BYTES_TO_SEARCH = 400e6  # at most, apart from the mapped table


class StoredIndex(Index):
    """One unit builds each table, and one searches it for each batch of queries."""

    def __init__(self, run: Run, distinct: Stored[Distinct], cutter: Cutter) -> None:
        super().__init__(distinct.load()[0], cutter.length, cutter.distance)
        self._run, self._cutter, count = run, cutter, len(self.kmers.high)
        jobs = [(distinct, pattern) for pattern in cheapest_patterns(cutter.length, cutter.distance, count)]
        self.tables = run.map(_build_table, jobs, memory=_BYTES_TO_BUILD * count)

    def neighbours(self, queries: Kmers) -> Neighbours:
        run, members = self._run, len(self.kmers.high)
        strands = with_reverse_complements(queries, self.length)
        if len(queries.high) < _FEWEST_SHARED:
            return run.step(_search_tables, self.tables, strands, self._cutter, members).load()
        jobs = [(table, strands, self._cutter) for table in self.tables]
        searches = run.map(_search_table, jobs, memory=_BYTES_TO_SEARCH)
        [found] = run.map(_gather_neighbours, [(searches, len(queries.high), members)], last_use=searches)
        return found.load()


class StoredComparer:
    """Makes comparisons of two samples, each in place of the last."""

    def __init__(self, run: Run, samples: Sequence[Stored[NamedReads]], resources: Resources) -> None:
        self._run, self._samples, self._resources = run, samples, resources
        self.tables: Sequence[Stored[Table]] = ()

    def __call__(self, cutter: Cutter) -> Comparison:
        self._run.release(self.tables)
        distinct = self._run.step(_count_distinct, self._samples, cutter, self._resources)
        index = StoredIndex(self._run, distinct, cutter)
        self.tables = index.tables
        return Comparison(cutter, index, distinct.load()[1])


def clusters_in_units(
    run: Run,
    samples: Sequence[Stored[NamedReads]],
    unbalanced: Sequence[Distinct],
    cutter: Cutter,
    settings: UnbalancedSettings,
) -> list[list[Cluster]]:
    resources = Resources.of(settings, run.work)
    jobs = [(*job, cutter, settings, resources) for job in zip(samples, unbalanced, strict=True)]
    return [each.load() for each in run.map(_gather_clusters, jobs, memory=_BYTES_TO_SEARCH)]


def _count_distinct(samples: Sequence[Stored[NamedReads]], cutter: Cutter, resources: Resources) -> Distinct:
    return count_distinct([each.load().reads for each in samples], cutter, resources)


def _build_table(distinct: Stored[Distinct], pattern: Pattern) -> Table:
    return build_table(distinct.load()[0], pattern)


def _search_table(table: Stored[Table], strands: Kmers, cutter: Cutter) -> list[Ints]:
    return search_table(table.load(), strands, cutter.length, cutter.distance)


def _search_tables(tables: Sequence[Stored[Table]], strands: Kmers, cutter: Cutter, members: int) -> Neighbours:
    searches = (_search_table(table, strands, cutter) for table in tables)
    return gather_neighbours(searches, len(strands.high) // 2, members)


def _gather_neighbours(searches: Sequence[Stored[list[Ints]]], queries: int, members: int) -> Neighbours:
    return gather_neighbours((each.load() for each in searches), queries, members)


def _gather_clusters(
    sample: Stored[NamedReads], unbalanced: Distinct, cutter: Cutter, settings: UnbalancedSettings, resources: Resources
) -> list[Cluster]:
    return gather_clusters(sample.load().reads, *unbalanced, cutter, settings, resources)
