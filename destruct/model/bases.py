"""Bases as small integers: A, C, G and T are 0 to 3, and anything else is 4."""

import numpy as np

from destruct.model.arrays import Bytes

UNKNOWN = 4

CODE_OF_LETTER = np.full(256, UNKNOWN, np.uint8)
CODE_OF_LETTER[list(b"ACGTacgt")] = [0, 1, 2, 3] * 2
COMPLEMENT = np.array([3, 2, 1, 0, UNKNOWN], np.uint8)

_LETTER_OF_CODE = bytes.maketrans(bytes(range(5)), b"ACGTN")
_COMPLEMENT_OF_LETTER = str.maketrans("ACGTacgt", "TGCAtgca")


def encode(text: str) -> Bytes:
    return CODE_OF_LETTER[np.frombuffer(text.encode("ascii"), np.uint8)]


def decode(codes: Bytes) -> str:
    return codes.tobytes().translate(_LETTER_OF_CODE).decode("ascii")


def reverse_complement(text: str) -> str:
    return text.translate(_COMPLEMENT_OF_LETTER)[::-1]
