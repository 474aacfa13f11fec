"""A symmetric input-output table with its emissions."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..errors import (
    DataError,
    InputError,
    SingularError,
    listing,
    positive_number,
    some_text,
    suggestion,
    whole_number,
)


class IOTable:
    """Who buys what from whom in an economy, and what each sector emits.

    Everything is matched by sector code, never by position. Codes are kept as text.

    Args:
        flows: Sector by sector. Rows supply and columns use.
        output: The total output of each sector, in the unit of `flows`.
        emissions: Stressor by sector, in kg.
        currency: The name of the money, such as "EUR".
        year: The year of its prices.
        money_unit: How much money one unit of `flows` is: 1e6 for a table in millions.
        names: A name for each sector code.

    Example:
        >>> flows = pd.DataFrame([[150, 500], [200, 100]], index=["a", "b"], columns=["a", "b"])
        >>> table = IOTable(flows, pd.Series({"a": 1000, "b": 2000}), currency="USD")
        >>> float(table.leontief().loc["a", "a"].round(5))
        1.25413
    """

    def __init__(
        self,
        flows: pd.DataFrame,
        output: pd.Series,
        emissions: pd.DataFrame | None = None,
        *,
        currency: str = "money",
        year: int | None = None,
        money_unit: float = 1.0,
        names: Mapping[str, str] | None = None,
    ) -> None:
        flows = _numbers("flows", flows)
        if flows.empty:
            raise DataError("`flows` is empty. Give a row and a column for each sector.")
        sectors = flows.index
        self.flows = _by_sector("the columns of `flows`", flows, sectors)
        if not isinstance(output, pd.Series | Mapping):
            raise InputError("`output` must be a pandas Series with the sector codes as its index.")
        output = _numbers("output", pd.Series(output).to_frame("output").T)
        self.output = _by_sector("`output`", output, sectors).iloc[0]
        if emissions is None:
            emissions = pd.DataFrame(columns=sectors, dtype=float)
        emissions = _numbers("emissions", emissions)
        self.emissions = _by_sector("the columns of `emissions`", emissions, sectors)
        self.currency = some_text("`currency`", currency)
        self.year = None if year is None else whole_number("`year`", year, least=0)
        self.money_unit = positive_number("`money_unit`", money_unit)
        given = _names(names)
        self.names = {code: given.get(code, code) for code in sectors}
        self._check_output()

    def __repr__(self) -> str:
        prices = " ".join(str(part) for part in (self.currency, self.year) if part is not None)
        return f"<IOTable: {len(self.output)} sectors, stressors: {len(self.emissions)}, {prices}>"

    def coefficients(self) -> pd.DataFrame:
        """The direct requirements A: each flow over the output of the sector that uses it."""
        return self._per_output(self.flows)

    def direct_intensities(self) -> pd.DataFrame:
        """The direct emissions q, in kg for one unit of the currency."""
        return self._per_output(self.emissions) / self.money_unit

    def leontief(self) -> pd.DataFrame:
        """The total requirements L = (I - A)^-1."""
        matrix = np.eye(len(self.output)) - self.coefficients().to_numpy()
        try:
            inverse = np.linalg.inv(matrix)
        except np.linalg.LinAlgError:
            inverse = np.full_like(matrix, np.inf)
        if not np.abs(inverse).max() < 1e9:
            closed = self.output.index[np.abs(np.linalg.svd(matrix)[2][-1]).argmax()]
            raise SingularError(
                f"The table has no Leontief inverse: sector {closed!r}, alone or with others, uses "
                "up all that it makes. Correct its output, or drop or aggregate the sector."
            )
        if (
            inverse.sum(axis=0).min() <= 0
            and np.abs(np.linalg.eigvals(np.eye(len(matrix)) - matrix)).max() >= 1
        ):
            inputs = self.coefficients().sum()
            raise DataError(
                f"The table uses more than it makes: sector {inputs.idxmax()!r} buys "
                f"{inputs.max():.3g} for "
                "each 1 of output. Check that `flows` and `output` are in the same unit."
            )
        return pd.DataFrame(inverse, index=self.flows.index, columns=self.flows.columns)

    def intensities(self) -> pd.DataFrame:
        """Direct and upstream emissions q L, stressor by sector, in kg for one unit of currency."""
        return self.direct_intensities() @ self.leontief()

    def aggregate(
        self, groups: Mapping[str, str], *, names: Mapping[str, str] | None = None
    ) -> IOTable:
        """A table with sectors added up.

        Args:
            groups: The new code of each sector. Sectors that are not listed stay as they are.
            names: A name for each new code.
        """
        if not isinstance(groups, pd.Series | Mapping):
            raise InputError('`groups` must map old codes to new ones, as in {"15": "15-16"}.')
        new: dict[str, str] = {}
        for code, group in groups.items():
            if str(code) not in self.names:
                hint = suggestion(str(code), self.names)
                raise InputError(f"The table has no sector {code!r} to aggregate.{hint}")
            if (
                not pd.api.types.is_scalar(group)
                or pd.isna(group)
                or new.setdefault(str(code), str(group)) != str(group)
            ):
                raise InputError(f"Sector {code!r} must go into exactly one group.")
        labels = np.array([new.get(code, code) for code in self.names])

        def add_columns(frame: pd.DataFrame) -> pd.DataFrame:
            return frame.T.groupby(labels, sort=False).sum().T

        return IOTable(
            add_columns(self.flows).groupby(labels, sort=False).sum(),
            self.output.groupby(labels, sort=False).sum(),
            add_columns(self.emissions),
            currency=self.currency,
            year=self.year,
            money_unit=self.money_unit,
            names={**self.names, **_names(names)},
        )

    def _per_output(self, frame: pd.DataFrame) -> pd.DataFrame:
        # A sector with no output has empty columns, which stay empty.
        return frame / self.output.where(self.output != 0, 1.0)

    def _check_output(self) -> None:
        active = (self.flows != 0).any() | (self.emissions != 0).any()
        wrong = self.output.index[(self.output < 0) | ((self.output == 0) & active)]
        if len(wrong):
            raise DataError(
                "These sectors have a negative output, or buy or emit with an output of 0: "
                f"{listing(map(repr, wrong))}. Correct their output, or drop them."
            )


def _names(names: Mapping[str, str] | None) -> dict[str, str]:
    if names is not None and not isinstance(names, pd.Series | Mapping):
        raise InputError('`names` must map codes to names, as in {"45": "Construction"}.')
    return {} if names is None else {str(code): str(name) for code, name in names.items()}


def _numbers(what: str, frame: pd.DataFrame) -> pd.DataFrame:
    """A copy with text labels and finite numbers."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"`{what}` must be a pandas DataFrame with the sector codes as its columns, "
            f"not a {type(frame).__name__}."
        )
    rows, columns = (pd.Index([str(label) for label in axis], dtype=object) for axis in frame.axes)
    for labels in (rows, columns):
        if labels.has_duplicates:
            twice = listing(map(repr, labels[labels.duplicated()].unique()))
            raise DataError(f"`{what}` has these labels more than once: {twice}. Add them up.")
    values = frame.apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan, copy=True)
    if len(cells := np.argwhere(~np.isfinite(values))):
        named = (
            f"row {rows[i]!r}, column {columns[j]!r} ({frame.iat[i, j]})" for i, j in cells[:5]
        )
        raise DataError(
            f"`{what}` has cells that are not numbers: {listing(named, total=len(cells))}. "
            "Fill them in, with 0 where there is nothing."
        )
    return pd.DataFrame(values, index=rows, columns=columns)


def _by_sector(what: str, frame: pd.DataFrame, sectors: pd.Index) -> pd.DataFrame:
    differences = {
        "missing": sectors.difference(frame.columns, sort=False),
        "not a sector": frame.columns.difference(sectors, sort=False),
    }
    found = [
        f"{how}: {listing(map(repr, codes))}" for how, codes in differences.items() if len(codes)
    ]
    if found:
        raise DataError(
            f"The sectors in {what} are not those in the rows of `flows` ({', '.join(found)}). "
            "Use the same codes in both, and leave out totals."
        )
    return frame[sectors]
