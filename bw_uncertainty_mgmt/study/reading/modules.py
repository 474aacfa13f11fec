"""The life-cycle modules of EN 15978, and how tables and limits write them."""

from __future__ import annotations

import re

PRODUCT, BEYOND, ENERGY = "A1-A3", "D", "B6"
PARTS = ("A1", "A2", "A3")
END_OF_LIFE = ("C1", "C2", "C3", "C4")
MODULES = (PRODUCT, "A4", "A5", ENERGY, *END_OF_LIFE, BEYOND)  # what a dataset can add
UPFRONT = (PRODUCT, "A4", "A5")
ALL = (*PARTS, "A4", "A5", *(f"B{n}" for n in range(1, 8)), *END_OF_LIFE, BEYOND)
# "A4", "A1-A3", "A1-3", "A1A2A3", "A1 to A3" or "C3+C4"
SPAN = re.compile(
    r"(?i)(?<![^\W_])(?:[ABC][1-7](?:\s*(?:[-\u2010-\u2015_]|to|bis)\s*[ABC]?[1-7]|\s*[+,&]?\s*[ABC][1-7])*"
    r"|D)(?![^\W_])"
)


def span_of(text: str) -> tuple[str, ...]:
    """The modules that a text such as "A1-A5" stands for, with A1, A2 and A3 apart."""
    text = text.strip().upper()
    if text == BEYOND or not SPAN.fullmatch(text):
        return (BEYOND,) if text == BEYOND else ()
    found: list[str] = []
    for joint, letter, digit in re.findall(r"([-\u2010-\u2015_]|TO|BIS)?\s*([A-C]?)(\d)", text):
        if (module := (letter or found[-1][0]) + digit) not in ALL:
            return ()
        found += ALL[ALL.index(found[-1]) + 1 : ALL.index(module) + 1] if joint else [module]
    return PARTS if found == ["A1", "A3"] and text == "A1A3" else tuple(found)


def module_of(text: str) -> str | None:
    """One name for each way to write a module or a span: "A1-A3" for "A1A2A3"."""
    span = span_of(text)
    return None if not span else span[0] if len(span) == 1 else f"{span[0]}-{span[-1]}"
