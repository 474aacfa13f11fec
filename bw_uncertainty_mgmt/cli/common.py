"""What the commands share."""

from __future__ import annotations

import io
from contextlib import redirect_stdout
from typing import Annotated

import typer

FINDINGS, MISUSE = 1, 2  # exit statuses

Project = Annotated[str, typer.Option("--project", "-p", help="The name of the Brightway project.")]


Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def enter(project: str) -> None:
    """Open a project, keeping Brightway's greetings out of standard output."""
    from ..brightway.project import enter_project

    with redirect_stdout(io.StringIO()):
        enter_project(project)
