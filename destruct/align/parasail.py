"""parasail's striped SIMD alignment, called from kernels."""

import numpy as np
from llvmlite.binding import load_library_permanently
from numba import types

from destruct.align.parasail_library import find_library
from destruct.formats.memory import widen
from destruct.model.arrays import Bytes
from destruct.model.scoring import GAP_EXTEND_COST, GAP_OPEN_COST, MATCH_SCORE, MISMATCH_COST
from destruct.runtime.kernel import kernel

load_library_permanently(find_library())

_address, _int = types.uintp, types.intc
_ALIGNER = _address(_address, _int, _address, _int, _int, _int, _address)
_local = types.ExternalFunction("parasail_sw_striped_16", _ALIGNER)
_create_matrix = types.ExternalFunction("parasail_matrix_create", _address(_address, _int, _int))
_free_matrix = types.ExternalFunction("parasail_matrix_free", types.void(_address))
_free_result = types.ExternalFunction("parasail_result_free", types.void(_address))
_score = types.ExternalFunction("parasail_result_get_score", _int(_address))
_query_end = types.ExternalFunction("parasail_result_get_end_query", _int(_address))
_target_end = types.ExternalFunction("parasail_result_get_end_ref", _int(_address))

_LETTERS = 6  # the base codes, with the two kinds of unknown
_FIRST_LETTER = ord("A")
SPELLING_ROOM = 8192  # a query, a target and the alphabet must fit in the buffer `letters`


@kernel(allocates=False)
def _spell(query: Bytes, target: Bytes, letters: Bytes) -> int:
    """parasail takes text: write query, target and alphabet end to end. Returns a matrix, to be freed."""
    rest = letters[len(query) :]
    alphabet = rest[len(target) :]
    for i in range(len(query)):
        letters[i] = _FIRST_LETTER + query[i]
    for i in range(len(target)):
        rest[i] = _FIRST_LETTER + target[i]
    for i in range(_LETTERS):
        alphabet[i] = _FIRST_LETTER + i
    alphabet[_LETTERS] = 0
    return _create_matrix(alphabet.ctypes.data, MATCH_SCORE, -MISMATCH_COST)


@kernel(allocates=False)
def local_score(query: Bytes, target: Bytes, letters: Bytes) -> tuple[int, int, int]:
    """Smith-Waterman: the score, and the ends (exclusive) in query and target."""
    matrix = _spell(query, target, letters)
    text, rows = letters.ctypes.data, len(query)
    result = _local(text, rows, text + np.uint64(rows), len(target), GAP_OPEN_COST, GAP_EXTEND_COST, matrix)
    found = widen(_score(result)), _query_end(result) + 1, _target_end(result) + 1
    _free_result(result)
    _free_matrix(matrix)
    return found
