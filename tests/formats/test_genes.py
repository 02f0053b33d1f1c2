import gzip

import pytest

from destruct.errors import InputError
from destruct.formats.gtf.reader import read_genes
from destruct.model.genes import Gene, Genes, Transcript
from destruct.model.genome import Contigs

CONTIGS = Contigs(("chr1", "chrX", "chrY"), (10_000,) * 3)


def lines(contig, *rows, source="made"):
    """Rows of `kind start end strand phase attributes`."""
    split = (row.split(None, 5) for row in rows)
    return "".join("\t".join([contig, source, *row[:3], ".", *row[3:]]) + "\n" for row in split)


def gtf(contig, gene, tag, source="made"):
    return lines(
        contig,
        f'gene 101 900 - . gene_id "G1"; transcript_id ""; {gene} "ABC";',
        f'transcript 101 900 - . gene_id "G1"; transcript_id "T1"; {gene} "ABC"; tag "basic"; tag "{tag}";',
        'exon 701 900 - . gene_id "G1"; transcript_id "T1"; exon_number 1;',
        'CDS 701 800 - 1 gene_id "G1"; transcript_id "T1";',
        'exon 101 300 - . gene_id "G1"; transcript_id "T1";',
        'CDS 251 300 - 0 gene_id "G1"; transcript_id "T1";',
        'UTR 101 250 - . gene_id "G1"; transcript_id "T1";',
        'exon 101 900 - . gene_id "G1"; transcript_id "T2";',
        'CDS 101 900 - 0 gene_id "G1"; transcript_id "T2";',
        source=source,
    )


def gff(contig, gene, transcript, gene_attributes, tag):
    return "##gff-version 3\n" + lines(
        contig,
        "region 1 10000 + . ID=whole;chromosome=1;genome=chromosome",
        f"exon 701 900 - . Parent={transcript}T1",
        f"gene 101 900 - . ID={gene}G1;{gene_attributes}",
        f"mRNA 101 900 - . ID={transcript}T1;Parent={gene}G1;transcript_id=T1;tag={tag}",
        f"mRNA 101 900 - . ID={transcript}T2;Parent={gene}G1;transcript_id=T2",
        f"exon 101 300 - . ID=e2;Parent={transcript}T2,{transcript}T1",
        f"CDS 251 300 - 0 Parent={transcript}T1",
        f"CDS 701 800 - 1 Parent={transcript}T1",
        f"CDS 101 300 - 0 Parent={transcript}T2",
    )


GENCODE = gtf("chr1", "gene_name", "MANE_Select")
DIALECTS = {
    "GENCODE GTF": "##provider: made\n" + GENCODE,
    "Ensembl GTF": "#!genome-build made\n" + gtf("1", "gene_name", "Ensembl_canonical"),
    "RefSeq GTF": gtf("NC_000001.11", "gene", "RefSeq Select", "Curated Genomic"),
    "GENCODE GFF3": gff("chr1", "", "", "gene_id=G1;gene_name=ABC", "basic,MANE_Select"),
    "Ensembl GFF3": gff("1", "gene:", "transcript:", "Name=A%42C;gene_id=G1", "Ensembl_canonical") + "###\n",
    "RefSeq GFF3": gff("NC_051336.1", "gene-", "rna-", "Name=ABC;gene=ABC", "MANE Select") + "##FASTA\n>1\nACGT\n",
    "spaces": GENCODE.replace("\t", "  "),
    "header": "track name=genes\n\nseq\tsource\ttype\tstart\tend\tscore\tstrand\tphase\tmore\n" + GENCODE + "\t" * 8,
    "spreadsheet": "".join(
        '{}\t"{}"\n'.format(*line.replace('"', '""').rsplit("\t", 1)) for line in GENCODE.splitlines()
    ),
}
EXPECTED = [Gene("G1", "ABC", "chr1", "-", (Transcript("T1", ((100, 300), (700, 900)), (250, 800), 1),))]


def read(tmp_path, content):
    path = tmp_path / "genes"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_genes(path, CONTIGS)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects_give_the_same_gene(tmp_path, dialect):
    assert read(tmp_path, DIALECTS[dialect]).overlapping("chr1", 0, 10_000) == EXPECTED


@pytest.mark.parametrize(
    "content",
    [gzip.compress(GENCODE.encode()), GENCODE.encode("utf-16"), GENCODE.replace("\n", "\r\n").encode("utf-8-sig")],
    ids=["gzip", "utf-16", "crlf"],
)
def test_encodings(tmp_path, content):
    assert read(tmp_path, content).overlapping("chr1", 0, 10_000) == EXPECTED


def test_a_longer_transcript_covers_what_the_principal_one_does_not(tmp_path):
    (gene,) = read(tmp_path, GENCODE + lines("chr1", 'exon 801 2000 - . gene_id "G1"; transcript_id "T3";')).at(
        "chr1", 1500
    )
    assert [gene.transcript_at(position).name for position in (850, 1500)] == ["T1", "T3"]


def test_x_and_y_may_share_identifiers(tmp_path):
    genes = read(tmp_path, gtf("X", "gene_name", "") + gtf("Y", "gene_name", "") + gtf("KI1", "gene_name", ""))
    assert [len(genes), len(genes.at("chrX", 500)), len(genes.at("chrY", 500))] == [2, 1, 1]


def test_a_gene_without_exons_is_kept(tmp_path):
    (gene,) = read(tmp_path, lines("1", "gene 11 20 + . ID=g;Name=Lone")).at("chr1", 10)
    assert (gene.name, gene.start, gene.end) == ("Lone", 10, 20)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no gene"),
        ("chr1\t100\t200\tABC\n", "line 1 has 4 columns"),
        (GENCODE + lines("chr1", 'exon 9 x + . gene_id "G2";'), "line 10 does not give a start"),
        (GENCODE + lines("chr1", 'exon 9 3 + . gene_id "G2";'), "line 10 does not give a start"),
        (gtf("2L", "gene_name", ""), r"none of its contigs \(2L\)"),
        (gzip.compress(GENCODE.encode())[:-20], "genes"),
    ],
    ids=["empty", "bed", "word", "backwards", "species", "truncated"],
)
def test_refusals(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_another_assembly_is_suspected(tmp_path, caplog):
    read(tmp_path, lines("1", "gene 11 20000 + . ID=g"))
    assert "another assembly" in caplog.text


def test_the_index_equals_a_plain_search():
    bounds = [(10, 90), (20, 30), (25, 40), (95, 96), (120, 150), (120, 125)]
    all_genes = [Gene(str(each), "", "c", "+", (Transcript("", (each,)),)) for each in bounds]
    genes = Genes(all_genes)
    for position in range(170):
        distance = {gene: max(gene.start - position, position - gene.end + 1, 0) for gene in all_genes}
        assert set(genes.at("c", position)) == {gene for gene in all_genes if not distance[gene]}
        if min(distance.values()):
            assert distance[genes.nearest("c", position)] == min(distance.values())


def test_one_transcript_name_in_two_genes_joins_nothing(tmp_path):
    as_gtf = lines(
        "chr1",
        'exon 101 200 + . gene_id "A"; transcript_id "unassigned_transcript_1";',
        'exon 5001 5100 + . gene_id "B"; transcript_id "unassigned_transcript_1";',
        'exon 301 400 + . gene_id "A"; transcript_id "unassigned_transcript_1";',
        'exon 5301 5400 + . transcript_id "unassigned_transcript_1"; gene_id "B";',
    )
    as_gff = lines(
        "chr1",
        *("gene 101 400 + . ID=A", "mRNA 101 400 + . ID=t;Parent=A"),
        *("exon 101 200 + . Parent=t;", "exon 301 400 + . Parent=t;"),
        *("gene 5001 5400 + . ID=B", "mRNA 5001 5400 + . ID=t;Parent=B"),
        *("exon 5001 5100 + . Parent=t;", "exon 5301 5400 + . Parent=t;"),
    )
    for content in (as_gtf, as_gff):
        exons = [
            [each.exons for each in gene.transcripts] for gene in read(tmp_path, content).overlapping("chr1", 0, 9000)
        ]
        assert exons == [[((100, 200), (300, 400))], [((5000, 5100), (5300, 5400))]]


def test_positions_in_scientific_notation(tmp_path):
    assert read(tmp_path, GENCODE.replace("\t900\t", "\t9.00E+02\t")).overlapping("chr1", 0, 9000) == EXPECTED
    with pytest.raises(InputError, match=r"line 1: '9.0E\+02' is rounded"):
        read(tmp_path, GENCODE.replace("\t900\t", "\t9.0E+02\t"))
