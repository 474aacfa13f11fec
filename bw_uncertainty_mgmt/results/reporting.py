"""The files that any result can be written to."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

from ..core.arguments import PathLike
from ..core.arrays import Array
from ..errors import some_path
from ..files.archive import write_archive
from ..files.atomic import replacing
from ..report.content import Content

KIND, VERSION = "result", 2


class Reporting(ABC):
    @abstractmethod
    def content(self, *, complete: bool = True) -> Content:
        """What the report shows. Unless `complete`, no new table is made for it.

        :meta private:
        """

    @abstractmethod
    def _stored(self) -> tuple[dict[str, Any], dict[str, Array]]: ...

    def to_html(self, path: PathLike, *, title: str | None = None) -> None:
        """Write the report, as one file that needs no network.

        A large run's report has the tables that one replay of its draws gives, and any that you
        have asked for before.

        Parameters
        ----------
        path : path
            The file to write. An older file is replaced only once the new one is complete.
        title : str, optional
            The heading. By default it names the demand.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
        >>> result.to_html("report.html", title="A house")
        """
        from ..report.html import render

        text = render(self.content(), title)
        with replacing(some_path("`path`", path)) as file:
            file.write(text.encode("utf-8", "replace"))

    def to_excel(self, path: PathLike) -> None:
        """Write every table of the report, and the scores, to a workbook.

        Parameters
        ----------
        path : path
            The file to write. An older file is replaced only once the new one is complete.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
        >>> result.to_excel("tables.xlsx")
        """
        from ..report.tables import write_excel

        write_excel(self.content(), some_path("`path`", path))

    def save(self, path: PathLike) -> None:
        """Write the scores and the tables to a file, which `load` opens without the project.

        Parameters
        ----------
        path : path
            The file to write. An older file is replaced only once the new one is complete.

        Examples
        --------
        >>> example = bwu.open_example()
        >>> result = bwu.monte_carlo({example.house: 1}, example.method, 1000, seed=1)
        >>> result.save("house.bwu")
        """
        write_archive(some_path("`path`", path), KIND, VERSION, *self._stored())

    def _repr_html_(self) -> str:
        from ..report.html import render_card

        return render_card(self.content(complete=False))
