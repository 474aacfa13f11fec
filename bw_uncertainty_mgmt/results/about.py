"""What a result says of itself."""

from __future__ import annotations

from dataclasses import dataclass, field
from importlib.metadata import PackageNotFoundError, version
from typing import Any

Key = tuple[str, str]


def versions() -> dict[str, str]:
    found = {}
    for name in ("bw_uncertainty_mgmt", "bw2data", "numpy", "scipy", "numba"):
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            continue
    return found


@dataclass(frozen=True)
class About:
    name: str
    demand: dict[Key, float]
    method: tuple[str, ...]
    unit: str | None
    seed: int
    sampler: str
    project: str
    interrupted: bool = False
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # how it differs from a plain run
    # What is worked out for a report: the fingerprint, the versions, the plan's figures.
    facts: dict[str, Any] = field(default_factory=dict)
