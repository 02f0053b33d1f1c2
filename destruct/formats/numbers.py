"""Positions as spreadsheets, R and pandas write them."""

import re
from decimal import Decimal

_MOST_DIGITS = 18  # that a 64-bit integer holds
# R writes round numbers as 1.2e+08, exactly. Spreadsheets write E, and round; so does printf's %g, at five decimals.
_MOST_DECIMALS_FROM_R = 3
_GROUPED = re.compile(r"\d{1,3}([,' \xa0\u202f]\d{3}){1,5}", re.ASCII)
_WITH_POINT = re.compile(r"(-?\d{1,18})\.(0|00|0{4,18})", re.ASCII)  # three noughts may be a group of thousands
_SCIENTIFIC = re.compile(r"[-+]?\d{1,18}(?:[.,](\d{1,30}))?([eE])\+?(\d{1,3})", re.ASCII)


class NotWhole(ValueError):
    """Text that is no exact whole number. `fault` finishes a sentence that starts with the text."""

    def __init__(self, text: str, lost_digits: int = 0) -> None:
        self.rounded = lost_digits > 0
        self.fault, self.remedy = "is not a whole number", "Write it in plain digits, or begin a title or a note with #"
        if self.rounded:
            self.fault = f"is rounded: scientific notation has lost {lost_digits} of its digits"
            self.remedy = "Format the column as whole numbers in the original table, and save it again"
        super().__init__(f"{text[:40]!r} {self.fault}")


def whole_number(text: str) -> int:
    digits = text[1:] if text.startswith(("-", "+")) else text
    if digits.isascii() and digits.isdigit() and len(digits) <= _MOST_DIGITS:
        return int(text)
    if _GROUPED.fullmatch(text):
        return int(re.sub(r"\D", "", text))
    if match := _WITH_POINT.fullmatch(text):
        return int(match[1])
    if not (match := _SCIENTIFIC.fullmatch(text)):
        raise NotWhole(text)
    value = Decimal(text.replace(",", "."))
    if value.adjusted() >= _MOST_DIGITS or value != value.to_integral_value():
        raise NotWhole(text)
    decimals = len(match[1] or "")
    unwritten = int(match[3]) - decimals
    if unwritten > 0 and not (match[2] == "e" and decimals <= _MOST_DECIMALS_FROM_R):
        raise NotWhole(text, unwritten)
    return int(value)
