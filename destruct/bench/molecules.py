"""Kernels that cut fragments from a sequence, damage them as library preparation does, and read them."""

from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bytes, Ints
from destruct.model.bases import UNKNOWN, encode
from destruct.runtime.kernel import kernel

NAME_DIGITS = 10
GROWTH = 256  # a molecule's buffer has this much room for what slippage adds

_LETTERS = np.frombuffer(b"ACGTN", np.uint8)
_ADAPTERS = np.stack(  # what a TruSeq library's first and second reads meet beyond the fragment
    [
        encode("AGATCGGAAGAGCACACGTCTGAACTCCAGTCACATTACTCGATCTCGTATGCCGTCTTCTGCTTGAAAAAAAA"),
        encode("AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGTAGGCTATAGTGTAGATCTCGGTGGTCGCCGTATCATTAAAA"),
    ]
)
# Qualities are binned as on a NovaSeq, and each bin's bases are wrong as often as it claims.
_GOOD, _FAIR, _POOR = 37, 25, 11
_GOOD_ERROR, _FAIR_ERROR, _POOR_ERROR = 10**-3.7, 10**-2.5, 10**-1.1
_COLLAPSED_ERROR = 0.3
_CYTOSINE, _GUANINE, _THYMINE = 1, 2, 3
_SHORTEST_REPEAT, _LONGEST_PERIOD = 10, 6
_FOLD_REACH, _LONGEST_STEM = 200, 20
_SHORTEST_STEM, _LONGEST_LOOP = 7, 60  # of an inverted repeat at which fragments fold again and again
_JUMP_MATCH, _SHORTEST_JUMP, _LONGEST_JUMP = 20, 100, 600  # bases shared by two copies, and their distance
_GC_TRIGGER, _SHORTEST_GC_RUN, _LONGEST_GC_RUN = 8, 30, 60


class Rates(NamedTuple):
    """The fields of `LibrarySettings` that the kernels need."""

    error_rate: float
    chimeras: float
    hairpins: float
    poly_g: float
    bad_tails: float
    slippage: float
    deamination: float
    stem_loops: float
    same_strand: float
    repeat_jumps: float
    gc_runs: float


@kernel
def sequence_fragments(
    source: Bytes,
    elsewhere: Bytes,
    fragments: Ints,
    rates: Rates,
    read_length: int,
    mates: int,
    prefix: Bytes,
    number: int,
    seed: int,
    molecule: Bytes,
    text: Bytes,
) -> int:
    """Write FASTQ for rows of (start, length, copies), named from `number` on; return the bytes written."""
    np.random.seed(seed)
    at = 0
    for row in range(len(fragments)):
        start, length = fragments[row, 0], fragments[row, 1]
        if not _copy(source, start, length, molecule, 0):
            continue
        if _happens(rates.repeat_jumps):
            _jump(source, start, length, molecule)
        if np.random.random() < 0.5:
            _flip(molecule, length)
        length = _damage(molecule, length, elsewhere, rates)
        turned = length - min(length, read_length) if _happens(rates.same_strand) else length
        for _ in range(fragments[row, 2]):
            for mate in range(mates):
                at = _write_name(text, at, prefix, number)
                _flip(molecule[turned:], (length - turned) * mate)
                end = _write_read(text, at, molecule, length, mate, read_length, rates)
                _flip(molecule[turned:], (length - turned) * mate)
                if _happens(rates.gc_runs):
                    _miscall_as_gc(text[at:end], read_length)
                at = end
            number += 1
    return at


@kernel(allocates=False)
def _copy(source: Bytes, start: int, length: int, molecule: Bytes, at: int) -> bool:
    """Copy bases into the molecule, unless some are unknown."""
    for offset in range(length):
        if source[start + offset] == UNKNOWN:
            return False
    for offset in range(length):
        molecule[at + offset] = source[start + offset]
    return True


@kernel(allocates=False)
def _flip(molecule: Bytes, length: int) -> None:
    for left in range((length + 1) // 2):
        right = length - 1 - left
        molecule[left], molecule[right] = 3 - molecule[right], 3 - molecule[left]


@kernel(allocates=False)
def _below(limit: int) -> int:
    return int(np.random.random() * limit)


@kernel(allocates=False)
def _happens(chance: float) -> bool:
    """Draws no number for an artefact that is off, so that the others stay as they are."""
    return chance > 0 and np.random.random() < chance


@kernel(allocates=False)
def _jump(source: Bytes, start: int, length: int, molecule: Bytes) -> None:
    """Let the polymerase go on from the next copy of a repeat, as between neighbouring Alus."""
    for kept in range(_JUMP_MATCH, length, _JUMP_MATCH // 2):
        here = start + kept - _JUMP_MATCH
        for jump in range(_SHORTEST_JUMP, min(_LONGEST_JUMP, len(source) - start - length)):
            shared = 0
            while shared < _JUMP_MATCH and source[here + shared] == source[here + jump + shared]:
                shared += 1
            if shared == _JUMP_MATCH and _copy(source, start + kept + jump, length - kept, molecule, kept):
                return


@kernel(allocates=False)
def _fold_at_repeat(molecule: Bytes, length: int) -> None:
    """Fold at the longest inverted repeat in the fragment's second half, as after enzymatic fragmentation."""
    best_site, best_tip, best_stem = 0, length, _SHORTEST_STEM - 1
    for tip in range(length // 2, length):
        for site in range(max(length - tip, tip - _LONGEST_LOOP - 2 * _LONGEST_STEM), tip - 1):
            stem = _stem(molecule, site, tip)
            if stem > best_stem:
                best_site, best_tip, best_stem = site, tip, stem
    for offset in range(length - best_tip):
        molecule[best_tip + offset] = 3 - molecule[best_site - 1 - offset]


@kernel(allocates=False)
def _stem(molecule: Bytes, site: int, tip: int) -> int:
    """How many bases from `site` on pair with those before `tip`."""
    stem = 0
    while stem < min(_LONGEST_STEM, (tip - site) // 2) and molecule[site + stem] + molecule[tip - 1 - stem] == 3:
        stem += 1
    return stem


@kernel(allocates=False)
def _miscall_as_gc(record: Bytes, cycles: int) -> None:
    """After the read's first stretch of G and C, call A as C and T as G for a while, at poor quality."""
    run = 0
    for cycle in range(cycles):
        run = run + 1 if record[cycle] == ord("C") or record[cycle] == ord("G") else 0
        if run == _GC_TRIGGER:
            last = cycle + _SHORTEST_GC_RUN + _below(_LONGEST_GC_RUN - _SHORTEST_GC_RUN)
            for poor in range(cycle + 1, min(last + 1, cycles)):
                record[poor] = ord("C") if record[poor] == ord("A") or record[poor] == ord("C") else ord("G")
                record[cycles + 3 + poor] = 33 + _POOR
            return


@kernel(allocates=False)
def _damage(molecule: Bytes, length: int, elsewhere: Bytes, rates: Rates) -> int:
    if np.random.random() < rates.chimeras and len(elsewhere) > length:
        kept = 1 + _below(length - 1)
        for _ in range(100):  # much of a reference can be unknown
            if _copy(elsewhere, _below(len(elsewhere) - length), length - kept, molecule, kept):
                break
        if np.random.random() < 0.5:
            _flip(molecule[kept:], length - kept)
    if np.random.random() < rates.hairpins:
        _fold(molecule, length)
    if _happens(rates.stem_loops):
        _fold_at_repeat(molecule, length)
    if np.random.random() < rates.slippage:
        length = _slip(molecule, length)
    if rates.deamination > 0:
        for position in range(length):
            if molecule[position] == _CYTOSINE and np.random.random() < rates.deamination:
                molecule[position] = _THYMINE
    if np.random.random() < 0.5:
        _flip(molecule, length)
    return length


@kernel(allocates=False)
def _fold(molecule: Bytes, length: int) -> None:
    """Let a free end prime on the best inverted match behind it, so that hairpins recur where real ones do."""
    tip = length - 1 - _below(length // 3)
    lowest = max(length - tip, tip - _FOLD_REACH)
    best, best_stem = lowest, -1
    for site in range(lowest, tip - 1):
        stem = _stem(molecule, site, tip)
        if stem >= best_stem:
            best, best_stem = site, stem
    for offset in range(length - tip):
        molecule[tip + offset] = 3 - molecule[best - 1 - offset]


@kernel(allocates=False)
def _slip(molecule: Bytes, length: int) -> int:
    """Add or drop whole units of the longest short tandem repeat: usually one, now and then many."""
    best_run, best_end, unit = 0, 0, 1
    for period in range(1, _LONGEST_PERIOD + 1):
        run = 0
        for position in range(period, length):
            run = run + 1 if molecule[position] == molecule[position - period] else 0
            if run > best_run:
                best_run, best_end, unit = run, position + 1, period
    if best_run < _SHORTEST_REPEAT:
        return length
    units = 1 if np.random.random() < 0.8 else 1 + _below(min(best_run, GROWTH) // unit)
    shift = units * unit
    if np.random.random() < 0.5:
        for position in range(best_end, length):
            molecule[position - shift] = molecule[position]
        return length - shift
    for position in range(length - 1, best_end - shift - 1, -1):
        molecule[position + shift] = molecule[position]
    return length + shift


@kernel(allocates=False)
def _write_name(text: Bytes, at: int, prefix: Bytes, number: int) -> int:
    for index in range(len(prefix)):
        text[at + index] = prefix[index]
    at += len(prefix)
    for digit in range(NAME_DIGITS):
        text[at + NAME_DIGITS - 1 - digit] = ord("0") + number % 10
        number //= 10
    text[at + NAME_DIGITS] = ord("\n")
    return at + NAME_DIGITS + 1


@kernel(allocates=False)
def _write_read(text: Bytes, at: int, molecule: Bytes, length: int, mate: int, cycles: int, rates: Rates) -> int:
    """Write bases and qualities. Some reads are worse than others, and quality falls from cycle to cycle."""
    good_error = min(_GOOD_ERROR, rates.error_rate)
    poor_share = (rates.error_rate - good_error) / (_POOR_ERROR + _FAIR_ERROR) * -np.log(1 - np.random.random())
    dark_from = cycles - _below(cycles * 2 // 3) if np.random.random() < rates.poly_g else cycles
    collapsed_from = cycles - _below(cycles // 2) if np.random.random() < rates.bad_tails else cycles
    for cycle in range(cycles):
        if cycle >= dark_from or cycle >= length + _ADAPTERS.shape[1]:
            base = _GUANINE  # two-colour chemistry calls G when it sees nothing
        elif cycle >= length:
            base = int(_ADAPTERS[mate, cycle - length])
        else:
            base = int(molecule[cycle]) if mate == 0 else 3 - int(molecule[length - 1 - cycle])
        share = min(poor_share * (0.4 + 1.2 * cycle / cycles), 0.5)
        draw = np.random.random()
        if cycle >= collapsed_from:
            quality, wrong = _POOR, draw < _COLLAPSED_ERROR
        elif draw < share:
            quality, wrong = _POOR, draw < share * _POOR_ERROR
        elif draw < 2 * share:
            quality, wrong = _FAIR, draw - share < share * _FAIR_ERROR
        else:
            quality, wrong = _GOOD, 1 - draw < good_error
        text[at + cycle] = _LETTERS[(base + 1 + _below(3)) % 4 if wrong else base]
        text[at + cycles + 3 + cycle] = 33 + quality
    text[at + cycles], text[at + cycles + 1], text[at + cycles + 2] = ord("\n"), ord("+"), ord("\n")
    text[at + 2 * cycles + 3] = ord("\n")
    return at + 2 * cycles + 4
