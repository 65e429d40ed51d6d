"""Numbers as people write them: 0,15 and 15 % and −1 and 1 350. And dates, which must not pass for sums."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal

_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "‐": "-", "‑": "-", "’": "'"}
    | dict.fromkeys("\xa0\u202f\u2009", " ")
    | dict(zip("０１２３４５６７８９．，＋－％", "0123456789.,+-%", strict=True))
)
_NUMERAL = re.compile(r"([-+]?) ?([0-9.,][0-9.,' ]{0,400}?)((?:[eE][-+]?[0-9]{1,3})?) ?(%?)")
_MONTH = "(?:jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
_YEAR = "(?:19|20)[0-9]{2}"
_FULL_DATE = re.compile(
    rf"(?:{_YEAR}([-/.])[01]?[0-9]\1[0-3]?[0-9]|[0-3]?[0-9]([-/.])[0-3]?[0-9]\2{_YEAR})(?:[ T][0-9:.]+)?"
)
_SHORT_DATE = re.compile(
    rf"[0-3]?[0-9]([-/.])[0-3]?[0-9]\1[0-9]{{2}}"
    rf"|[0-3]?[0-9][-. ]+{_MONTH}(?:[-. ]+[0-9]+)?|{_MONTH}[-. ]+[0-9]+",
    re.IGNORECASE,
)


def _digits(point: str, groups: str) -> re.Pattern[str]:
    whole = rf"[0-9]*|[1-9][0-9]{{0,2}}([{groups}' ])[0-9]{{3}}(?:\1[0-9]{{3}})*"
    return re.compile(rf"(?=.*[0-9])(?:{whole})(?:[{point}][0-9]*)?")


_DIGITS = {".": _digits(".", ","), ",": _digits(",", ".")}


@dataclass(frozen=True)
class Numeral:
    """A text's value for each decimal mark with which it is a number: 1,350 has two."""

    values: dict[str, float]
    percent: bool

    @property
    def ambiguous(self) -> bool:
        return len(set(self.values.values())) > 1


def numeral(text: str) -> Numeral | None:
    """What this text may mean as a number, if anything."""
    if not (match := _NUMERAL.fullmatch(text.translate(_SIGNS).strip())):
        return None
    sign, digits, exponent, percent = match.groups()
    values: dict[str, float] = {}
    for mark, pattern in _DIGITS.items():
        if (parts := pattern.fullmatch(digits)) and not (parts[1] and exponent):
            plain = sign + digits.replace(parts[1] or " ", "").replace(mark, ".") + exponent
            value = float(Decimal(plain).scaleb(-2)) if percent else float(plain)
            if math.isfinite(value):
                values[mark] = (
                    int(plain) if not percent and len(plain) < 21 and plain.lstrip("+-").isdigit() else value
                )
    return Numeral(values, bool(percent)) if values else None


def plain_number(text: str) -> float | None:
    """The number in a text that has a decimal point, if any, and no comma."""
    found = None if "," in text else numeral(text)
    return found.values.get(".") if found else None


def is_date(text: str, *, short: bool = False) -> bool:
    """Whether this is a date such as 2024-05-01; with `short`, also one such as 1-May or 1/5/24."""
    return bool(_FULL_DATE.fullmatch(text) or (short and _SHORT_DATE.fullmatch(text)))
