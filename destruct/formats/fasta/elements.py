"""A FASTA file of mobile elements, such as the consensus sequences of Dfam."""

from pathlib import Path

from destruct.errors import InputError
from destruct.formats.fasta.reader import BASE_LETTERS, WHITE_SPACE, read_fasta
from destruct.formats.files import OpenFile, sniff, stamp_of

_MOST_BASES = 20_000_000  # many times all the families of a species, and far less than its genome
_REMEDY = "Give a FASTA file with a sequence for each family of mobile elements"


def read_elements(path: Path) -> list[tuple[str, str]]:
    """Each sequence after its family: its name, less any class that follows a `#`, as in `AluYa5#SINE/Alu`."""
    file = OpenFile(path, stamp_of(path))
    if sniff(path) != "FASTA":
        raise InputError(path, "this is not a FASTA file", _REMEDY)
    elements: list[tuple[str, list[bytes]]] = []
    total = 0
    for piece in read_fasta(file):
        if isinstance(piece, str):
            elements.append((piece.partition("#")[0] or piece, []))
        elif bases := piece.translate(None, WHITE_SPACE):
            if others := bases.translate(None, BASE_LETTERS):
                cause = f"{elements[-1][0]!r} holds {others[:1].decode('latin-1')!r}, which is not a base"
                raise InputError(path, cause, _REMEDY)
            if (total := total + len(bases)) > _MOST_BASES:
                raise InputError(path, f"it has over {_MOST_BASES:,} bases, as a genome would", _REMEDY)
            elements[-1][1].append(bases.upper().replace(b"U", b"T").translate(None, b"-."))
    if not total:
        raise InputError(path, "it holds no sequence", _REMEDY)
    return [(name, b"".join(pieces).decode("ascii")) for name, pieces in elements]
