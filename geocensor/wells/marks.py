"""What a lab writes beside a number, or in its place."""

import functools
import re
from enum import IntEnum
from typing import Any, NamedTuple

from geocensor.wells.names import fold, squash
from geocensor.wells.numbers import tidy
from geocensor.wells.units import parse_unit

LONGEST_CELL = 200


class Mark(IntEnum):
    """Where a row has several marks, the highest holds."""

    NONE = 0
    UNKNOWN = 1
    ESTIMATED = 2
    MISSING = 3
    TRACE = 4
    """Detected, but below the quantification limit."""
    ABOVE = 5
    BELOW = 6
    REJECTED = 7


class Result(NamedTuple):
    mark: Mark
    number: Any = None
    """As written, because its decimal mark depends on the other cells."""
    end: str | None = None
    """The second number of a range."""
    unit: str = ""


_LOW_LIMIT = (
    r"(?:the|der|de|du|au|al|del|la)?(?:method|lab|laboratory|lower|practical|minimum|instrument|"
    r"daily|system|sample|specific)*"
    r"(?:l?lo[dqr]|[mpie]?[dqr]l|l[dqc]|bg|nw?g|(?:bestimmungs|nachweis)grenze|detectlimit|"
    r"(?:detection|reporting|quantification|quantitation)(?:limits?|level)?|"
    r"(?:limite?|seuil)(?:of|de|di)?(?:detec|[qc]uanti|report|rilev)[a-z]*|"
    r"(?:detectie|rapportage)grens)"
)
_LIMIT = rf"(?:{_LOW_LIMIT}|(?:the)?limit|detectionquantificationlimit)"
_UNDER = "(?:<|b|u|below|under|less(?:than)?|lt|unter(?:halb)?|kleiner(?:als)?|inf(?:erieure?a?)?)"
_WORDS = {
    Mark.NONE: rf"|{_LIMIT}|[abdhv*]|ok|eq|det(?:ect(?:ed)?)?|measured|valid|actual|accepted|"
    r"final|normal|quantified|gemessen|uncensored|domainedevalidite|good|"
    rf"(?:detected)?(?:>|above|over){_LOW_LIMIT}",
    Mark.ESTIMATED: r"[ej~≈]|[jn]j|est|estimated?(?:value)?|ca|approx|geschatzt",
    Mark.MISSING: r"na|nan|null|<null>|<na>|none|nodata|missing|[+-]?inf(?:inity)?|ns|nm|nt|nr|"
    r"ka|dry|trocken|"
    r"not(?:sampled|analy[sz]ed|measured|tested|reported|available|determined)|no(?:sample|result|"
    r"value)|nicht(?:gemessen|untersucht|bestimmt|analysiert)|[?]+|#[a-z0-9!?]+",
    Mark.TRACE: r"tr|traces?|spur(?:en)?|dnq|detectednotquantified|between[a-z]*quant[a-z]*|"
    rf"(?:present|detected)(?:but)?{_UNDER}{_LIMIT}",
    Mark.ABOVE: r">|gt|(?:greater|more)than|above|over|gro(?:ss|ess)er(?:als)?|right(?:censored)?|"
    rf"(?:present)?(?:>|above|over)(?:upper)?(?:{_LIMIT}|range|uloq|ul)|"
    r"konzentrationzu(?:hoch|gross)[a-z]*",
    Mark.BELOW: rf"<|k|u[j1]?|bd|nd|nn|nq|nnwb?|lt|less(?:than)?|below|kleiner(?:als)?|"
    rf"(?:resultat|result|value|wert)?{_UNDER}{_LIMIT}|(?:not|non|no|un)(?:detect|quantif)[a-z]*|"
    rf"notdetected(?:at|above){_LIMIT}|notpresent|absent|(?:left)?censored|left|nonrilevat[oa]|"
    r"nicht(?:nachweisbar|nachgewiesen|bestimmbar|quantifizierbar)|nietaangetoond|"
    r"konzentrationzugering[a-z]*",
    Mark.REJECTED: r"r|rejected|invalid|ungultig|verworfen|systematiccontamination",
}
_PATTERNS = {mark: re.compile(words) for mark, words in _WORDS.items()}
_NUMBER = r"(?:[0-9]+(?:[.,'][0-9]+| [0-9]{3}(?![0-9]))*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
_PLAIN = re.compile(rf"[+-]?{_NUMBER}")
_RANGE = re.compile(rf"({_NUMBER}) ?(?:-|to|bis|\.\.) ?({_NUMBER})")
# A full stop after a letter ends an abbreviation: "ca.5" is not 0.5.
_PARTS = re.compile(rf"([^0-9]*?)([+-]?(?!(?<=[A-Za-z])\.){_NUMBER})(.*)", re.DOTALL)
_TOLERANCE = re.compile(rf"^\s*(?:±|\+/?-)\s*{_NUMBER}\s*%?")
_VAGUE = re.compile(
    r"[a-tv-z]?|left|right|absent|notpresent|(?:below|under|unter|less|above|over|more|greater)"
    r"(?:than)?(?:the)?(?:limit)?"
)
_LAB_LETTERS = re.compile(r"[ujbdhe*]{2,3}")


@functools.lru_cache(maxsize=4096)
def read_mark(text: str) -> Mark:
    """Read a flag, or the words around a number.

    >>> [read_mark(text).name for text in ("n.n.", "< BG", "UJ", "Not Detected", "=")]
    ['BELOW', 'BELOW', 'BELOW', 'BELOW', 'NONE']
    """
    words = fold(tidy(text[:LONGEST_CELL])).replace("&lt;", "<").replace("&gt;", ">")
    squashed = re.sub(r"[\s.,;:/_=()\[\]-]+", "", words)
    for mark, pattern in _PATTERNS.items():
        if pattern.fullmatch(squashed.strip("*")):
            return mark
    parts = re.findall(r"[<>]|[^\s,;/()\[\]<>=]+", words)
    if len(parts) < 2 and _LAB_LETTERS.fullmatch(squashed):
        parts = list(squashed)
    if len(parts) < 2:
        return Mark.UNKNOWN
    marks = {read_mark(part) for part in parts}
    if {Mark.ABOVE, Mark.BELOW} <= marks or Mark.UNKNOWN in marks:
        return Mark.UNKNOWN
    return max(marks)


def is_telling(text: str) -> bool:
    """Whether a mark is clear in a column of any kind. "Below limit" may mean the legal one."""
    return not _VAGUE.fullmatch(squash(text)) or text.strip()[:1] in ("<", ">", "≤", "≥")


def read_result(cell: Any) -> Result:
    """Take a cell apart into its mark, number and unit. Any other text is `Mark.UNKNOWN`.

    >>> read_result("ND<0,5 mg/l")
    Result(mark=<Mark.BELOW: 6>, number='0,5', end=None, unit='mg/l')
    """
    if not isinstance(cell, str):
        return Result(Mark.NONE, cell)
    text = tidy(cell)
    if len(text) > LONGEST_CELL:
        return Result(Mark.UNKNOWN)
    if _PLAIN.fullmatch(text):
        return Result(Mark.NONE, text)
    if span := _RANGE.fullmatch(text):
        return Result(Mark.NONE, span[1], span[2])
    if not (parts := _PARTS.fullmatch(text)):
        mark = read_mark(text)
        if mark is Mark.NONE and any(letter.isalpha() for letter in text):
            return Result(Mark.UNKNOWN)  # "detected" or "LOQ" alone is not a blank
        return Result(mark)
    before, number, after = parts.groups()
    after, unit = _split_unit(_TOLERANCE.sub("", after))
    if before.rstrip().endswith("-") or after.strip() == "-":  # a sign, or only a dash
        return Result(Mark.UNKNOWN)
    marks = {read_mark(before), read_mark(after)}
    if marks & {Mark.UNKNOWN, Mark.MISSING} or {Mark.ABOVE, Mark.BELOW} <= marks:
        return Result(Mark.UNKNOWN)
    if before.strip() in ("(", "["):  # labs bracket a value below the quantification limit
        marks.add(Mark.ESTIMATED)
    return Result(max(marks), number, None, unit)


@functools.lru_cache(maxsize=4096)
def _split_unit(text: str) -> tuple[str, str]:
    words = text.strip(" ()[]").split()
    for count in range(len(words), 0, -1):
        if parse_unit(unit := " ".join(words[:count])):
            return " ".join(words[count:]), unit
    return text, ""
