import numpy as np
import pytest

from destruct.bench.genomes import genome_of, random_bases
from destruct.bench.patient import Patient
from destruct.bench.person import VariantFile, read_person
from destruct.bench.truth import spell
from destruct.errors import InputError
from destruct.formats.bed.regions import Region
from destruct.model.bases import decode, reverse_complement
from destruct.settings.simulate import PatientSettings

TEXT = decode(random_bases(np.random.default_rng(0), 20_000))
NEW = decode(random_bases(np.random.default_rng(1), 80))
GENOME = genome_of({"chr1": TEXT})


def record(at, lost, gained, genotype="1|1", info=".", status="PASS"):
    """`lost` bases after the one at `at` give way to `gained`, which may be symbolic."""
    allele = gained if gained.startswith("<") else TEXT[at] + gained
    return f"1\t{at + 1}\t.\t{TEXT[at : at + 1 + lost]}\t{allele}\t.\t{status}\t{info}\tGT\t{genotype}"


def person(tmp_path, *records, samples="a", sample=None, genome=GENOME, regions=()):
    header = ["##fileformat=VCFv4.2", "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t" + samples]
    (path := tmp_path / "person.vcf").write_text("\n".join([*header, *records, ""]))
    return read_person(VariantFile(path, sample), GENOME, genome, regions, 50, 1)


def patient_of(someone, genome=GENOME):
    return Patient(genome, PatientSettings(tumour_depth=0), 1, someone)


def spelt(patient):
    return [decode(bases) for bases, _ in patient.sources(1, 0)]


def test_small_and_large_variants_keep_their_phase_and_only_large_ones_are_truth(tmp_path):
    records = record(100, 1, "AC", "1|0"), record(500, 300, "", "1|0"), record(900, 0, NEW, "0|1"), record(950, 3, "")
    patient = patient_of(person(tmp_path, *records))
    assert spelt(patient) == [
        TEXT[:101] + "AC" + TEXT[102:501] + TEXT[801:951] + TEXT[954:],
        TEXT[:901] + NEW + TEXT[901:951] + TEXT[954:],
    ]
    assert [(true.type, true.junction.size, true.genotype) for true in patient.truth()] == [
        ("DEL", 300, "0/1"),
        ("INS", 80, "0/1"),
    ]


def test_symbolic_alleles_and_their_truth(tmp_path):
    kinds = {"<DEL>": 999, "<DUP>": 1_999, "<INV>": 2_999}
    patient = patient_of(person(tmp_path, *(record(at, 0, kind, info=f"END={at + 201}") for kind, at in kinds.items())))
    expected = TEXT[:1_000] + TEXT[1_200:2_200] + TEXT[2_000:3_000] + reverse_complement(TEXT[3_000:3_200])
    assert spelt(patient) == [expected + TEXT[3_200:]] * 2
    assert [true.type for true in patient.truth()] == ["DEL", "DUP", "INV", "INV"]
    for true in patient.truth():
        assert spell(GENOME, true.junction, 40) in spelt(patient)[0] + reverse_complement(spelt(patient)[0])


def test_two_alleles_of_a_record_go_to_two_haplotypes(tmp_path):
    both = f"chr1\t101\t.\t{TEXT[100]}\t{TEXT[100]}{NEW},{TEXT[100]}{NEW[:60]}\t.\t.\t.\tGT\t1/2"
    assert {len(text) - len(TEXT) for text in spelt(patient_of(person(tmp_path, both)))} == {60, 80}


def test_what_cannot_be_used_is_counted(tmp_path, caplog):
    records = record(490, 20, ""), record(500, 300, ""), record(900, 0, "<INS>"), record(950, 60, "", status="LowQual")
    assert spelt(patient_of(person(tmp_path, *records))) == [TEXT[:501] + TEXT[801:]] * 2
    assert all(f"1 variants that {why}" in caplog.text for why in ("overlap", "are not spelt", "fail a filter"))


def test_variants_move_with_their_region(tmp_path):
    part = genome_of({"part": TEXT[5_000:8_000]})
    records = record(100, 70, ""), record(6_000, 70, ""), record(6_999, 0, "<DUP>", info="END=7100")
    someone = person(tmp_path, *records, genome=part, regions=[Region("chr1", 5_000, 8_000)])
    assert spelt(patient_of(someone, part))[0] == TEXT[5_000:6_001] + TEXT[6_071:7_100] + TEXT[7_000:8_000]


def test_somatic_events_keep_clear_of_the_persons_own(tmp_path):
    someone = person(tmp_path, record(4_000, 12_000, ""))
    settings = PatientSettings(somatic_events=4, somatic_kinds=("deletion",), max_size=100, spacing=200)
    somatic = [true for true in Patient(GENOME, settings, 1, someone).truth() if true.somatic]
    assert len(somatic) == 4 and not any(4_000 < true.junction.first.position < 16_000 for true in somatic)


@pytest.mark.parametrize(
    ("line", "options", "message"),
    [
        (record(100, 5, "") + "\t0|1", {"samples": "a\tb"}, "several samples"),
        (record(100, 5, ""), {"sample": "b"}, "no sample b"),
        (record(100, 5, "").replace("\t101\t", "\t301\t"), {}, "differs from the reference"),
        (record(100, 5, "", "0|0"), {}, "none of its variants"),
        (record(100, 5, "").replace("\t101\t", "\tx\t"), {}, "line 3"),
    ],
)
def test_refusals(tmp_path, line, options, message):
    with pytest.raises(InputError, match=message):
        person(tmp_path, line, **options)
