"""Find the names that are most like some texts."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from scipy import sparse

_FILLERS = frozenset(
    [
        "and",
        "for",
        "the",
        "with",
        "from",
        "other",
        "except",
        "production",
        "manufacturing",
        "manufacture",
        "products",
        "product",
        "market",
        "plant",
        "activities",
        "related",
        "services",
    ]
)


def _stems(text: str) -> list[str]:
    words = (w for w in re.findall(r"[^\W\d_]{3,}", text.lower()) if w not in _FILLERS)
    return list(dict.fromkeys(word.removesuffix("s")[:6] for word in words))


def nearest_names(
    texts: Sequence[str], names: Sequence[str], limit: int
) -> list[list[tuple[int, float]]]:
    """For each text, the best positions in `names` with their similarity, from 0 to 1.

    That is the cosine between their word stems, in which rare and early words weigh more.
    """
    stems: dict[str, int] = {}
    cells = [
        (i, stems.setdefault(stem, len(stems)), 1 / (1 + place / 3))
        for i, text in enumerate([*names, *texts])
        for place, stem in enumerate(_stems(text))
    ]
    row, column, weight = np.array(cells).reshape(-1, 3).T
    row, column = row.astype(int), column.astype(int)
    uses = np.bincount(column[row < len(names)], minlength=len(stems))
    weight *= np.log(1 + len(names) / np.maximum(uses, 1))[column] / np.where(uses, 1, 2)[column]
    weight /= np.sqrt(np.bincount(row, weight**2))[row]
    vectors = sparse.csr_matrix((weight, (row, column)), (len(names) + len(texts), len(stems)))
    scores = (vectors[len(names) :] @ vectors[: len(names)].T).tocsr().sorted_indices()
    found = []
    for first, end in zip(scores.indptr, scores.indptr[1:], strict=False):
        best = first + np.argsort(-scores.data[first:end], kind="stable")[:limit]
        found.append([(int(scores.indices[k]), round(float(scores.data[k]), 3)) for k in best])
    return found
