"""Files as people have them, through the whole of `destruct call`."""

import gzip
from dataclasses import replace

import pytest

from destruct.model.bases import reverse_complement
from destruct.model.records import MATE_REVERSE, MATE_UNMAPPED, PAIRED, REVERSE, SECOND, SECONDARY, SUPPLEMENTARY
from tests.alleles import variant_pairs
from tests.builders import Read, concordant_pairs, fasta_text, make_genome, pair, write_alignments, write_fasta
from tests.pipeline.calling import (
    GERMLINE,
    SOMATIC,
    call,
    invoke,
    passing,
    plain_genome,
    records,
    sample_reads,
    write_pair,
)

GENOME = plain_genome()
SEQUENCES = {name: GENOME.fetch(name, 0, 10**6) for name in GENOME.contigs.names}
TUMOUR = sample_reads(GENOME, SOMATIC | GERMLINE, 1)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    files = write_pair(folder)
    return files, call(folder / "out", *files), records(folder / "out")


def each_read(**changes):
    return [replace(read, **changes) for read in TUMOUR]


def with_pieces(flag):
    return TUMOUR + [
        replace(read, contig="chr2", position=500, cigar="40M60H", bases=None, flag=read.flag | flag)
        for read in TUMOUR
        if "S" in read.cigar
    ]


def renamed(read):
    return replace(read, contig=read.contig[3:], mate_contig=read.mate_contig[3:])


FORMS = {
    "cram": {"name": "t.cram", "options": ["version=3.1"]},
    "sam": {"name": "t.sam"},
    "awkward path": {"name": "tumeur été.bam"},
    "no qualities": {"reads": each_read(qualities=None)},
    "unknown mapping quality": {"reads": each_read(mapping_quality=255)},
    "unknown read group": {"reads": each_read(tags={"RG": "other"}), "read_groups": [{"ID": "a"}, {"ID": "b"}]},
    "the normal's sample name": {"reads": each_read(tags={"RG": "a"}), "read_groups": [{"ID": "a", "SM": "normal"}]},
    "SA on an absent contig": {"reads": each_read(tags={"SA": "chrEBV,100,+,50M50S,60,0;"})},
    "no template lengths": {"reads": each_read(template_length=0)},
    "= operations": {"reads": [replace(read, cigar=read.cigar.replace("M", "=")) for read in TUMOUR]},
    "supplementary records": {"reads": with_pieces(SUPPLEMENTARY)},
    "secondary records": {"reads": with_pieces(SECONDARY)},
    "numbered names": {
        "reads": [replace(read, name=f"{read.name}/{2 if read.flag & SECOND else 1}") for read in TUMOUR]
    },
    "contigs reversed": {"genome": make_genome(dict(reversed(SEQUENCES.items())))},
    "an extra contig": {
        "genome": make_genome({"HLA-A*01:01:01:01": 900, **SEQUENCES}),
        "reads": [*TUMOUR, Read("HLA-A*01:01:01:01", 5)],
    },
    "no chr": {
        "genome": make_genome({name[3:]: bases for name, bases in SEQUENCES.items()}),
        "reads": list(map(renamed, TUMOUR)),
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_records_come_from(form, clean, tmp_path):
    (_, normal, reference), _, expected = clean
    arguments = {"name": "t.bam", "genome": GENOME, "reads": TUMOUR, **FORMS[form]}
    call(tmp_path / "out", write_alignments(tmp_path / arguments.pop("name"), **arguments), normal, reference)
    assert records(tmp_path / "out") == expected


def test_the_same_records_come_from_an_untidy_reference(clean, tmp_path):
    text = fasta_text(GENOME).lower().replace("\n", "\r\n").replace(">chr1", ">chr1 the first")
    (tmp_path / "ref.fa.gz").write_bytes(gzip.compress(text.encode()))
    call(tmp_path / "out", *clean[0][:2], tmp_path / "ref.fa.gz")
    assert records(tmp_path / "out") == clean[2]


def single_ended():
    return [replace(read, flag=read.flag & REVERSE, mate_contig=None, mate_position=-1) for read in TUMOUR]


def facing_outward():
    return [replace(read, flag=read.flag ^ REVERSE ^ MATE_REVERSE) for read in TUMOUR]


def hard_clipped():
    def cut(read):
        (left, first), *_, (right, last) = read.operations
        return replace(
            read,
            cigar=read.cigar.replace("S", "H"),
            bases=read.bases[left * (first == "S") : 100 - right * (last == "S")],
        )

    return [cut(read) if "S" in read.cigar and number % 3 == 0 else read for number, read in enumerate(TUMOUR)]


def past_the_ends():
    beyond = Read("chr2", 8950, "100M", bases=SEQUENCES["chr2"][8950:] + reverse_complement(SEQUENCES["chr2"][:50]))
    lost = Read("chr1", 0, "40S60M", flag=PAIRED, mate_contig="chr2", mate_position=50_000)
    return [
        *TUMOUR,
        *pair(Read("chr2", 8700), replace(beyond, flag=REVERSE), "end"),
        lost,
        replace(lost, flag=PAIRED | MATE_UNMAPPED),
    ]


ODDITIES = {
    "single ends": (single_ended, "single-ended"),
    "mate pairs": (facing_outward, "facing outward"),
    "hard clips": (hard_clipped, "hard-clipped"),
    "missing mates": (lambda: [read for number, read in enumerate(TUMOUR) if number % 5], "lack their mate"),
    "too few pairs": (
        lambda: [read for read in variant_pairs(GENOME, SOMATIC | GERMLINE, 1, 12) if "S" in read.cigar],
        "too few pairs",
    ),
    "mixed read lengths": (lambda: TUMOUR + concordant_pairs(GENOME, 10, 7, read_length=36), "fragments of"),
    "fragments as short as reads": (
        lambda: TUMOUR + concordant_pairs(GENOME, 10, 7, fragment=(90, 20)),
        "fragments of",
    ),
    "repeated names": (lambda: [replace(read, name=read.name[-2:] + read.name[:4]) for read in TUMOUR], "fragments of"),
    "past the ends": (past_the_ends, "fragments of"),
}


@pytest.mark.parametrize("oddity", ODDITIES)
def test_the_same_junctions_come_from(oddity, clean, tmp_path):
    (_, normal, reference), expected, _ = clean
    make, said = ODDITIES[oddity]
    result = call(tmp_path / "out", write_alignments(tmp_path / "t.bam", GENOME, make()), normal, reference)
    assert [(each.junction, each.somatic) for each in passing(result)] == [
        (each.junction, each.somatic) for each in passing(expected)
    ]
    assert said in (tmp_path / "out" / "destruct.log").read_text()


def test_a_given_fragment_size_is_used(clean, tmp_path):
    call(tmp_path, *clean[0], "--fragment-size", 360)
    assert "fragments of 360 ± 90 bases (given)" in (tmp_path / "destruct.log").read_text()


@pytest.mark.parametrize("reads", [[], concordant_pairs(GENOME, 5)], ids=["no reads", "no evidence"])
@pytest.mark.parametrize("options", [[], ["--with", "intervals,unbalanced,end-depth,complex", "--evidence-bam"]])
def test_no_calls_gives_valid_empty_files(reads, options, tmp_path):
    files = [write_alignments(tmp_path / name, GENOME, reads[skip:]) for name, skip in (("t.bam", 0), ("n.bam", 2))]
    if not reads:
        write_alignments(files[1], GENOME, [], [{"ID": "a"}])
    assert call(tmp_path / "out", *files, write_fasta(tmp_path / "ref.fa", GENOME), *options).calls == ()
    assert records(tmp_path / "out") == []
    assert len((tmp_path / "out" / "breakpoints.tsv").read_text().splitlines()) == 1


FAULTS = {
    "no such file": lambda folder, files: (folder / "absent.bam", *files[1:]),
    "truncated": lambda folder, files: (written(folder / "t.bam", files[0].read_bytes()[:-5000]), *files[1:]),
    "not sorted": lambda folder, files: (
        write_alignments(folder / "t.bam", GENOME, TUMOUR, order="unknown"),
        *files[1:],
    ),
    "twice": lambda folder, files: (files[0], files[0], files[2]),
    "FASTA": lambda folder, files: files[::-1],
    "reference": lambda folder, files: (
        *files[:2],
        write_fasta(folder / "r.fa", make_genome({"chr1": 12_000, "chr2": 9000}, 5)),
    ),
    "destruct intervals": lambda folder, files: (
        write_alignments(folder / "t.bam", GENOME, each_read(bases="*")),
        *files[1:],
    ),
}


def written(path, content):
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("fault", FAULTS)
def test_bad_input_is_refused_and_leaves_no_vcf(fault, clean, tmp_path):
    result = invoke("call", *FAULTS[fault](tmp_path, clean[0]), "-o", tmp_path / "out")
    assert result.exit_code == 1
    assert fault in result.output.rpartition("Error: ")[2].partition(": ")[2]
    assert not (tmp_path / "out" / "calls.vcf.gz").exists()
