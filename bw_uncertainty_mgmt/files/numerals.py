"""Numbers as people write them, in any locale."""

from __future__ import annotations

import re
from collections.abc import Iterable

_NOISE = re.compile(
    r"[€$£¥₹₱]|\b(?:EUR|USD|GBP|DKK|CHF|AUD|INR|SEK|NOK|kr|Rs)(?![A-Za-z])\.?|(?<=\d)\s?/[-=]$"
    r"|(?<=\d)[,.]-$"  # "120,-" is a whole amount, and not a negative one
)
_SPACED = re.compile(r"\d{1,3}(?:[\s'\u2019]\d{3})+(?:[.,]\d+)?")
_FORMS = {
    mark: re.compile(
        rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}})(?:{point}\d*)?(?:e[+-]?\d+)?"
        rf"|{point}\d+(?:e[+-]?\d+)?",
        re.I | re.A,
    )
    for mark, point, group in ((".", r"\.", ","), (",", ",", r"\."))
}


def narrowed(text: str) -> str:
    """With the full-width digits and signs of East Asian text as plain ones."""
    return text.translate({code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)})


def readings(text: str) -> dict[str, float]:
    """What `text` is worth with each decimal mark under which it is a number."""
    text = text if text.isascii() else narrowed(text)
    text, scale = _NOISE.sub("", text).replace("\u2212", "-").replace("\u2013", "-").strip(), 1
    if text.endswith("%"):
        text, scale = text[:-1].rstrip(), 100
    if text[:1] + text[-1:] == "()":
        text, scale = text[1:-1], -scale
    elif text.startswith("-") != text.endswith("-"):
        text, scale = text.removeprefix("-").removesuffix("-"), -scale
    if _SPACED.fullmatch(text := text.removeprefix("+").strip()):
        text = re.sub(r"[\s'\u2019]", "", text)
    return {
        mark: float(text.replace(group, "").replace(mark, ".")) / scale
        for mark, group in (".,", ",.")
        if _FORMS[mark].fullmatch(text)
    }


def decimal_mark(texts: Iterable[str], enough: int = 200) -> str | None:
    """The usual mark among the numbers that can be read in only one way. None if there are none."""
    votes = {".": 0, ",": 0}
    for text in texts:
        if ("." in text or "," in text) and len(found := readings(text)) == 1:
            votes[next(iter(found))] += 1
            if sum(votes.values()) == enough:
                break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None
