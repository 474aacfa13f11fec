"""What `run_study` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...errors import InputError
from ...results.result import Result
from .limits import COLUMNS


@dataclass(frozen=True)
class Study:
    """What `run_study` returns.

    Attributes
    ----------
    result : Result or MultiResult
        The scores of the bill. With several bills it is a `MultiResult`, and `result[name]` is
        the `Result` of one bill.
    suggestions : DataFrame
        A draft rule for each line that has none, the most costly first. The columns are `match`,
        `unit`, `cost`, an empty `material`, and the `suggested` materials most like the line. If
        a draft could also match another line, the column `whole` keeps it to its own.

    Examples
    --------
    >>> study = bwu.run_study(bwu.init_study("my-house"), iterations=100)
    >>> study
    <Study of ['House']; see .result, .lines(), .cost() and .modules()>
    """

    result: Any
    suggestions: pd.DataFrame
    _results: Mapping[str, Result]

    def __repr__(self) -> str:
        return f"<Study of {list(self._results)}; see .result, .lines(), .cost() and .modules()>"

    def _of(self, bill: str | None) -> Result:
        names = list(self._results)
        if bill is None and len(names) == 1:
            return self._results[names[0]]
        if bill is None or bill not in names:
            raise InputError(f"Name one of the bills: {names}.")
        return self._results[bill]

    def lines(self, bill: str | None = None) -> pd.DataFrame:
        """Show how each line of a bill was read and counted.

        Parameters
        ----------
        bill : str, optional
            The name of the bill. It is needed if the study has several.

        Returns
        -------
        DataFrame
            A row for each line. `row`, `section`, `description`, `quantity`, `unit` and `cost`
            are as read from the bill. `kind` is how the line was counted, `material` and `sector`
            are what it was counted as, and `rule` is the place of the rule that matched it.

            The other columns trace the deterministic score. The quantity in `cell` becomes, by its
            `conversion`, an `amount` in the `dataset_unit`. The `dataset` is read from `source`,
            and its `factor` is for one such unit in its first module. Each module then has the
            line's part of it, and `score` is their sum. A line of a model also has its `area` in
            m2. A material that a rule adds to a line has a further row.

        Raises
        ------
        InputError
            If the study has no such bill.

        Examples
        --------
        >>> study = bwu.run_study(bwu.init_study("my-house"), iterations=100)
        >>> study.lines()[["description", "kind", "material"]].tail(2)
          description     kind   material
        7  Roof tiles  process  Clay tile
        8   Insurance  ignored        ...
        >>> print(*study.lines().loc[1, ["cell", "quantity", "conversion", "amount", "factor"]])
        Bill!B4 120.0 times thickness 150 mm, times 0.001 for the units 18.0 230.0
        """
        return self._of(bill).data.tables["lines"].copy()

    def cost(self, bill: str | None = None) -> pd.DataFrame:
        """Show how many lines of a bill, and how much of its cost, were counted in each way.

        Parameters
        ----------
        bill : str, optional
            The name of the bill. It is needed if the study has several.

        Returns
        -------
        DataFrame
            A row for each kind of line that occurs: "process", "site work", "hybrid",
            "input-output", "ignored" and "left out". The columns are the number of `lines`, their
            `cost`, its `share` of all the cost that the bill states, and the number of
            `lines_with_cost`. If no line of a kind has a cost, `cost` and `share` are NaN.

        Raises
        ------
        InputError
            If the study has no such bill.

        Examples
        --------
        >>> study = bwu.run_study(bwu.init_study("my-house"), iterations=100)
        >>> study.cost()["cost"].to_dict()
        {'process': 58815.0, 'ignored': 1500.0}
        """
        return self._of(bill).data.tables["cost"].copy()

    def modules(self, bill: str | None = None) -> pd.DataFrame:
        """Split the score of a bill into the life-cycle modules of EN 15978.

        Parameters
        ----------
        bill : str, optional
            The name of the bill. It is needed if the study has several.

        Returns
        -------
        DataFrame
            A row for each module that occurs. Site work is in A5, and the other lines that are
            counted by their cost are "A1-A5, from cost". Module D comes last, and is not part of
            the score. The columns are `deterministic`, `mean`, `sd`, `p2_5` and `p97_5`. If the
            study has an `area`, each column comes again with the ending `_per_m2`.

        Raises
        ------
        InputError
            If the study has no such bill.

        Examples
        --------
        >>> study = bwu.run_study(bwu.init_study("my-house"), iterations=100)
        >>> list(study.modules().index)
        ['A1-A3', 'A4', 'A5', 'B4', 'C3', 'C4', 'D']
        """
        found = self._of(bill).data.tables
        return pd.concat([found[name] for name in ("modules", "module_d") if name in found])

    def limits(self, bill: str | None = None) -> pd.DataFrame:
        """Hold a bill against each of the study's limits.

        Parameters
        ----------
        bill : str, optional
            The name of the bill. It is needed if the study has several.

        Returns
        -------
        DataFrame
            A row for each limit, by its name. `modules`, `limit` and `per` are as stated. `mean`,
            `p2_5` and `p97_5` are the sum of those modules in the same terms, and `p_meets_limit`
            is the share of the draws that are within the limit. `not_counted` lists the limit's
            modules in which the bill has nothing.

        Raises
        ------
        InputError
            If the study has no such bill.

        Examples
        --------
        >>> study = bwu.run_study(bwu.init_study("my-house"), iterations=100)
        >>> study.limits()[["limit", "per"]].to_dict("index")
        {'All modules': {'limit': 350, 'per': 'm2'}}
        """
        return self._of(bill).data.tables.get("limits", pd.DataFrame(columns=COLUMNS)).copy()

    def building(self, bill: str | None = None) -> dict[str, Any]:
        """Hold the score of a bill against the study's limit and its price of carbon.

        Parameters
        ----------
        bill : str, optional
            The name of the bill. It is needed if the study has several.

        Returns
        -------
        dict
            The `area`, or None, and the `upfront` total of A1 to A5 at 2.5%, at the mean and at
            97.5%. If the study has a limit: the first `limit` for the whole building, `limit_text`
            as it was stated, and the chance `p_meets_limit`; `limits` has them all. If it has a
            price: the `carbon_price`, and the `carbon_cost` at the same three points.

        Raises
        ------
        InputError
            If the study has no such bill.

        Examples
        --------
        >>> study = bwu.run_study(bwu.init_study("my-house"), iterations=100)
        >>> building = study.building()
        >>> building["area"], building["limit"], 0.5 < building["p_meets_limit"] < 1
        (120, 42000, True)
        """
        return dict(self._of(bill).data.about.facts["building"])
