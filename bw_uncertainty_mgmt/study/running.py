"""Run a study, and write what it found."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..brightway.project import visiting
from ..core.arguments import ActivityLike, PathLike
from ..engine.running.hooks import Hook
from ..errors import DataError, OptionError, checks_options, noting, positive_number, some_path
from ..modelling.scope import Sample
from ..propagation.options import OnInvalid, SamplerName, StaleLoc
from ..propagation.simulate import monte_carlo, multi_monte_carlo
from ..results.folder import prepare_folder, write_results, write_suggestions
from ..results.multi_result import MultiResult
from ..results.result import Result
from .building.building import StudyBuilder
from .findings.limits import read_limits
from .findings.study import Study
from .findings.tables import add_findings
from .reading.settings import Settings, read_settings

DEMO = Path(__file__).parent / "wolff2020" / "study.toml"


class _FromFile:
    """The default of an option that the study file can set. `None` would override the file."""

    def __repr__(self) -> str:
        return "<from the study file>"


_FROM_FILE: Any = _FromFile()


@checks_options
def run_study(
    path: PathLike,
    out: PathLike | None = None,
    *,
    overwrite: bool = False,
    iterations: int | None = _FROM_FILE,
    seed: int | None = _FROM_FILE,
    sample: Sample = _FROM_FILE,
    sampler: SamplerName = _FROM_FILE,
    precision: float | None = _FROM_FILE,
    statistic: str | float = _FROM_FILE,
    workers: int | None = _FROM_FILE,
    on_invalid: OnInvalid = _FROM_FILE,
    stale_loc: StaleLoc = _FROM_FILE,
    target_cv: float | None = _FROM_FILE,
    hooks: Iterable[Hook] = (),
    datapackages: Iterable[Any] = (),
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    flows: Iterable[ActivityLike] = (),
) -> Study:
    """Build a study's databases, simulate its bills, and write the report and the tables.

    A study with `[factors]` gets a Brightway project of its own, and one with `[brightway]` writes
    its databases into the project that it names. Either way, your current project is the same
    afterwards. The command `bwu run` calls this function.

    Parameters
    ----------
    path : path
        The study file, or the folder that has it as `study.toml`.
    out : path, optional
        The folder for the results, and for the project if the study has its own. Its `README.txt`
        says which file to open. Without `out`, no file is kept.
    overwrite : bool, default False
        Replace the study's databases even if they have been edited since the last run.
    iterations, seed, sample, sampler, precision, statistic : optional
        As for `monte_carlo`. One that you give replaces the value in the file's `[run]` table,
        even if you give None.
    workers, on_invalid, stale_loc : optional
        As for `monte_carlo`, and they too replace the value in `[run]`.
    target_cv : float, optional
        The standard deviation over the mean that the report's plan aims for; see `Result.plan`.
        It replaces the value in `[run]`.
    hooks, datapackages, executor, checkpoint, progress : optional
        As for `monte_carlo`.
    flows : list of keys, optional
        As for `multi_monte_carlo`. Only for a study with several bills.

    Returns
    -------
    Study
        The result, how each line was counted, and draft rules for the lines that have none.

    Raises
    ------
    InputError
        If the study file is missing or has a wrong key or value, if an option is wrong, if `out`
        cannot be written, or if the run would replace a file or a database of yours.
    DataError
        If a table cannot be read, or a line cannot be counted. The message lists every such row.
        If no line has a rule yet, `suggested_rules.csv` is written to `out` first.
    FormatError
        If the study file is for a newer release.

    References
    ----------
    Wolff (2020), PhD thesis, TU Dublin, DOI 10.21427/0ENP-BS68.

    Examples
    --------
    >>> path = bwu.init_study("my-house")
    >>> study = bwu.run_study(path, iterations=1000)
    >>> round(study.result.deterministic, -2)
    33200.0
    """
    settings = read_settings(some_path("`path`", path))
    folder = None if out is None else some_path("`out`", out)
    given = {
        "iterations": iterations,
        "seed": seed,
        "sample": sample,
        "sampler": sampler,
        "precision": precision,
        "statistic": statistic,
        "workers": workers,
        "on_invalid": on_invalid,
        "stale_loc": stale_loc,
        "target_cv": target_cv,
        "hooks": hooks,
        "datapackages": datapackages,
        "executor": executor,
        "checkpoint": checkpoint,
        "progress": progress,
    }
    options = settings["run"] | {k: value for k, value in given.items() if value is not _FROM_FILE}
    if (target := options.pop("target_cv", None)) is not None:
        positive_number("`target_cv`", target)
    if flows and sum("part_of" not in table for table in settings["bill"]) == 1:
        raise OptionError("`flows` needs a study with several bills. Leave it out.")
    warnings: list[str] = []
    with _project(settings, folder):
        with noting(warnings):
            builder = StudyBuilder(settings)
            limits = read_limits(settings, builder.options, builder.cycles)
            _refuse_empty(builder, settings, folder)
            builder.warn()
            builder.write(overwrite=overwrite)
        result, results = _simulate(builder, flows, options)
        for option in builder.options:
            own = results[option.name]
            own.data.about.warnings[:0] = warnings
            add_findings(own, option, builder, limits, settings, options)
            if target is not None:
                own.plan(target)
        study = Study(result, builder.suggestions(), results)
        if folder is not None:
            project = how_to_open(settings, folder, result)
            write_results(result, folder, study.suggestions, settings.files(), project)
    return study


def how_to_open(settings: Settings, folder: Path, result: Result | MultiResult) -> str:
    """Instructions for opening the study's own project. Empty if it is in the user's project."""
    if settings["brightway"]:
        return ""
    first = result.content(complete=False).options[0]
    return (
        "To open the Brightway project, start a new Python session with:\n\n"
        "import os\n"
        f"os.environ['BRIGHTWAY2_DIR'] = {str(folder.resolve() / 'brightway')!r}\n"
        "import bw2data as bd, bw_uncertainty_mgmt as bwu\n"
        f"bd.projects.set_current({settings.name!r})\n"
        f"result = bwu.monte_carlo({first.demand!r}, {first.method!r})"
    )


def _simulate(
    builder: StudyBuilder, flows: Iterable[ActivityLike], options: Mapping[str, Any]
) -> tuple[Result | MultiResult, dict[str, Result]]:
    """The result of the run, and the result of each bill."""
    demands = {option.name: {option.key: 1.0} for option in builder.options}
    if len(demands) == 1:
        result = monte_carlo({builder.options[0].key: 1.0}, builder.method, **options)
        return result, dict.fromkeys(demands, result)
    many = multi_monte_carlo(demands, [builder.method], flows=flows, **options)
    return many, {name: many[name, builder.method] for name in demands}


@contextmanager
def _project(settings: Settings, folder: Path | None) -> Iterator[None]:
    if folder is not None:
        prepare_folder(folder)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        theirs = settings["brightway"].get("project")
        with visiting(
            theirs or settings.name, None if theirs else (folder or Path(scratch)) / "brightway"
        ):
            yield


def _refuse_empty(builder: StudyBuilder, settings: Settings, folder: Path | None) -> None:
    """A bill with no rules yet has no score, but its draft rules are worth having."""
    if not (names := builder.empty_bills()):
        return
    problem = f"No line of the bill {names[0]!r} has a material or a sector."
    if folder is None or not len(drafts := builder.suggestions()):
        raise DataError(
            f"{problem} Give it rules. A run with a folder for its results drafts them."
        )
    path = write_suggestions(drafts, folder, settings.files())
    step = "Fill in its column `material`, and name the file in [rules]"
    if own := settings["rules"]:
        step = f"Fill in the column `material` of such rules in {own[0]['file'].name!r}"
    raise DataError(f"{problem} {str(path)!r} has a draft rule for each. {step}.")
