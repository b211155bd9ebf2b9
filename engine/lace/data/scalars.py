"""Numbers, dates and places in cells. A form that could mean two things is read only when the spec says which."""

from __future__ import annotations

import datetime
import decimal
import math
import re

from lace.spec.names import is_number

_AMOUNT = re.compile(r"[$€£¥]?\s*([-+]?(?:\d{1,3}(?:,\d{3})+|\d+)?(?:\.\d+)?(?:e[-+]?\d+)?)\s*[$€£¥%]?")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DATES = [
    re.compile(r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)(?:[t ].*)?"),
    re.compile(r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)(?:[t ].*)?"),
    re.compile(r"(?P<d>\d\d?)\.?[- ](?P<m>[a-z]{3})[a-z]*\.?,?[- ](?P<y>\d{4})"),
    re.compile(r"(?P<m>[a-z]{3})[a-z]*\.? (?P<d>\d\d?),? (?P<y>\d{4})"),
]
_THREE_PARTS = re.compile(r"(\d{1,4})(?:[-/]|\. ?)(\d\d?)(?:[-/]|\. ?)(\d{1,4})(?:[T ,].*)?")
_GROUPED = re.compile(r"[$€£¥]?\s*([-+]?)(\d+|[1-9]\d{0,2}(?:[,\s'’]\d{3})+)(?:\.(\d+))?\s*[$€£¥%]?", re.ASCII)
_DEGREES = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_PLACE = re.compile(rf"{_DEGREES}(?:\s*,\s*|\s+){_DEGREES}", re.ASCII)
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_EXACT = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX, rounding=decimal.ROUND_HALF_UP)
_AS_ENGLISH = {".": str.maketrans("\xa0\u202f", "  "), ",": str.maketrans(".,\xa0\u202f", ",.  ")}


def parse_number(text: str) -> float:
    """NaN for what is no number. A currency sign and commas between thousands are allowed."""
    amount = _AMOUNT.fullmatch(text)
    try:
        value = float(amount[1].replace(",", "")) if amount else math.nan
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def parse_day(text: str) -> float:
    """NaN for what is no date. 01/02/2024 is none, since it could be either of two."""
    for form in _DATES:
        if date := form.fullmatch(text):
            try:
                month = int(date["m"]) if date["m"].isdigit() else _MONTHS.index(date["m"]) + 1
                return datetime.date(int(date["y"]), month, int(date["d"])).toordinal()
            except ValueError:
                break
    return math.nan


def plain_date(text: str, order: str) -> str:
    """A date as 2024-02-01, with `order` dmy or mdy. Any other text stays as it is, a year of two digits too."""
    parts = _THREE_PARTS.fullmatch(text)
    named = dict(zip(order, parts.groups(), strict=True)) if parts and len(parts[3]) == 4 else None
    day = parse_day("{y}-{m}-{d}".format_map(named) if named else text.lower())
    return text if math.isnan(day) else datetime.date.fromordinal(int(day)).isoformat()


def plain_number(text: str, mark: str) -> str:
    """A number as 1234.5, where `mark` is its decimal mark. Any other text stays as it is."""
    found = _GROUPED.fullmatch(text.translate(_AS_ENGLISH[mark]))
    if found is None:
        return text
    whole = re.sub(r"\D", "", found[2]).lstrip("0") or "0"
    size = f"{whole}.{(found[3] or '').rstrip('0')}".removesuffix(".")
    return f"-{size}" if found[1] == "-" and size != "0" else size


def days(text: str) -> str:
    """Since 1970-01-01, and empty for what is no date."""
    day = parse_day(text.lower())
    return "" if math.isnan(day) else str(int(day) - _EPOCH)


def scaled(text: str, factor: str) -> str:
    """A number times a factor, with halves rounded away from zero. Empty for what is no number."""
    number = plain_number(text, ".")
    if not is_number(number):
        return ""
    whole = _EXACT.to_integral_value(_EXACT.multiply(decimal.Decimal(number), int(factor)))
    return format(whole, "f") if whole else "0"


def parse_place(text: str) -> tuple[float, float]:
    """Latitude and longitude in degrees, or NaNs. Longitudes may also run from 0 to 360."""
    if found := _PLACE.fullmatch(text.strip()):
        latitude, longitude = float(found[1]), float(found[2])
        if abs(latitude) <= 90 and -180 <= longitude <= 360:
            return latitude, longitude
    return math.nan, math.nan
