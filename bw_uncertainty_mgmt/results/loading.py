"""Open a saved result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..core.arguments import PathLike
from ..errors import FormatError, some_path
from ..files.archive import read_archive
from .multi_result import MultiResult
from .reporting import KIND, VERSION
from .result import Result
from .storing import Arrays, unpack, unpack_all


def load(path: PathLike) -> Any:
    """Open a result that `save` wrote. This needs no Brightway project.

    A loaded result has its scores, its report and the tables that it was saved with. It cannot
    replay its draws, so it cannot make other tables.

    Parameters
    ----------
    path : path
        The saved file.

    Returns
    -------
    Result or MultiResult
        Whichever was saved.

    Raises
    ------
    InputError
        If there is no such file.
    FormatError
        If the file is damaged, or comes from a newer release.

    Examples
    --------
    >>> example = bwu.open_example()
    >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
    >>> result.save("house.bwu")
    >>> bwu.load("house.bwu").seed
    1
    """
    path = some_path("`path`", path)
    document, arrays = read_archive(path, KIND, VERSION)
    try:
        if "result" in document:
            return Result(unpack(document["result"], arrays))
        return _many(document, arrays)
    except (KeyError, TypeError, ValueError, IndexError, StopIteration) as error:
        raise FormatError(
            f"{path.name!r} is damaged ({error!r}). Restore it from a copy."
        ) from None


def _many(document: Mapping[str, Any], arrays: Arrays) -> MultiResult:
    """Version 1 has no scenarios."""
    results, differences = (
        {key: Result(data) for key, data in unpack_all(document[part], arrays).items()}
        for part in ("results", "differences")
    )
    scenarios = {name: _many(part, arrays) for name, part in document.get("scenarios", ())}
    return MultiResult(
        results, None, None, differences, scenarios, document.get("scenario_weights")
    )
