"""What the commands share."""

from __future__ import annotations

import gc
import io
import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

if TYPE_CHECKING:
    from ..results.multi_result import MultiResult
    from ..results.result import Result

FINDINGS, MISUSE, INTERRUPTED = 1, 2, 130  # exit statuses

Project = Annotated[str, typer.Option("--project", "-p", help="The name of the Brightway project.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Verbose = Annotated[
    bool, typer.Option("--verbose", "-v", help="Print the main tables, and every warning in full.")
]
Iterations = Annotated[int | None, typer.Option(min=1, help="The number of draws.")]
Seed = Annotated[int | None, typer.Option(min=0, help="The same seed gives the same draws.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace generated databases even if they were edited.")
]


@contextmanager
def importing() -> Iterator[None]:
    """Imports make a million objects that stay. Keep the garbage collector off them, for good.

    Otherwise it walks them again and again, and three times for each change of project.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def enter(project: str | None) -> None:
    """Open a project, keeping Brightway's greetings out of standard output."""
    from ..brightway.project import bd, enter_project

    with redirect_stdout(io.StringIO()):
        with importing():
            bd()
        if project is not None:
            enter_project(project)


def print_json(content: dict[str, Any]) -> None:
    from ..results.storing import as_json_data

    typer.echo(json.dumps(as_json_data({"version": 1, **content})))


@dataclass
class Display:
    """How a command that calculates prints. By default that is one screen, warnings included."""

    as_json: bool
    verbose: bool
    held: list[Warning] = field(default_factory=list)

    @contextmanager
    def holding_warnings(self) -> Iterator[None]:
        """Keep warnings for the one screen. A failure shows them all, since they may say why."""
        if self.as_json or self.verbose:
            yield
            return
        try:
            with warnings.catch_warnings(record=True) as caught:
                yield
        except BaseException:
            for one in caught:
                warnings.showwarning(one.message, one.category, one.filename, one.lineno)
            raise
        self.held += [cast(Warning, one.message) for one in caught]

    def show(self, result: Result | MultiResult, out: Path | None, project: str = "") -> None:
        """A result that Ctrl-C cut short is shown too, and then gives its exit status."""
        from ..report.short_form import print_result
        from ..report.terminal import Printer
        from ..results.folder import summary_of

        if self.as_json:
            print_json(summary_of(result))
        elif self.verbose:
            printer = Printer(result.content(complete=not result.interrupted))
            printer.report()
            if out:
                printer.heading("Files")
                report = out.resolve() / "report.html"
                printer.say(
                    f"Open {report}\nThe tables and summary.json are beside it.", wrap=False
                )
            if project:
                typer.echo(project)
        else:
            with self.holding_warnings():  # ranking the inputs can warn too
                content = result.content(complete=not result.interrupted)
            print_result(content, self.held, out / "report.html" if out else None)
        if result.interrupted:
            raise typer.Exit(INTERRUPTED)


def given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
