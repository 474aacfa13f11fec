"""Uncertainty management for Brightway: classify, hybridise, propagate, rank."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analysis.pooling import pool as pool
    from .api.sampling import monte_carlo as monte_carlo
    from .api.sampling import multi_monte_carlo as multi_monte_carlo
    from .api.streamlining import streamline as streamline
    from .api.unsampled import bounds as bounds
    from .api.unsampled import one_at_a_time as one_at_a_time
    from .api.unsampled import taylor as taylor
    from .brightway.auditing.audit import audit as audit
    from .brightway.choices import add_choice as add_choice
    from .brightway.editing.annotations import annotate as annotate
    from .brightway.editing.annotations import get_annotations as get_annotations
    from .brightway.editing.annotations import get_quality as get_quality
    from .brightway.editing.annotations import rate as rate
    from .brightway.editing.climate import add_ar5_uncertainty as add_ar5_uncertainty
    from .brightway.editing.dependence import add_factor as add_factor
    from .brightway.editing.dependence import add_shares as add_shares
    from .brightway.editing.dependence import correlate as correlate
    from .brightway.editing.dependence import remove_dependence as remove_dependence
    from .brightway.editing.project_register import register as register
    from .brightway.editing.proposals import propose as propose
    from .brightway.editing.quantifying import fit as fit
    from .brightway.editing.quantifying import quantify as quantify
    from .brightway.editing.quantifying import undo as undo
    from .brightway.editing.selection import select as select
    from .brightway.io_database import add_io_database as add_io_database
    from .brightway.io_database import mark_io_database as mark_io_database
    from .brightway.io_database import read_io_database as read_io_database
    from .brightway.linking.hybridize import hybridize as hybridize
    from .brightway.linking.ledger import ledger as ledger
    from .brightway.linking.link import link_sector as link_sector
    from .brightway.linking.suggest import suggest_sectors as suggest_sectors
    from .brightway.paths import structural_paths as structural_paths
    from .brightway.taxonomies import read_taxonomy as read_taxonomy
    from .brightway.taxonomies import taxonomy_from_classifications as taxonomy_from_classifications
    from .distributions.named import Distribution as Distribution
    from .distributions.spreads import GSD2 as GSD2
    from .distributions.spreads import Interval as Interval
    from .distributions.spreads import Measurements as Measurements
    from .distributions.spreads import Pedigree as Pedigree
    from .distributions.spreads import Percent as Percent
    from .distributions.spreads import Range as Range
    from .engine.hooks import Batch as Batch
    from .engine.hooks import Hook as Hook
    from .engine.hooks import RunInfo as RunInfo
    from .errors import DataError as DataError
    from .errors import DataWarning as DataWarning
    from .errors import Error as Error
    from .errors import FormatError as FormatError
    from .errors import InputError as InputError
    from .errors import SingularError as SingularError
    from .hybrid.concordance import ByClassification as ByClassification
    from .hybrid.corrections import Binary as Binary
    from .hybrid.corrections import Drop as Drop
    from .hybrid.corrections import Keep as Keep
    from .hybrid.corrections import NetSpend as NetSpend
    from .hybrid.factor import Factor as Factor
    from .hybrid.money import convert_spend as convert_spend
    from .hybrid.reading.flows import read_io_table as read_io_table
    from .hybrid.table import IOTable as IOTable
    from .report.plots import plot_comparison as plot_comparison
    from .report.plots import plot_contributions as plot_contributions
    from .report.plots import plot_convergence as plot_convergence
    from .report.plots import plot_cumulative as plot_cumulative
    from .report.plots import plot_distribution as plot_distribution
    from .report.plots import plot_fit as plot_fit
    from .report.plots import plot_key_issues as plot_key_issues
    from .report.plots import plot_ranking as plot_ranking
    from .report.plots import plot_tornado as plot_tornado
    from .results.loading import load as load
    from .results.many import MultiResult as MultiResult
    from .results.result import Result as Result
    from .sources.quality import DataQuality as DataQuality
    from .sources.questions import classify as classify
    from .sources.source import UncertaintySource as UncertaintySource
    from .study.running import run_study as run_study
    from .study.template import init_study as init_study

__version__ = "0.1.0"

# Names load on first use, so that `bwu --help` does not wait for numba and pandas.
_EXPORTS = {
    "analysis.pooling": ["pool"],
    "api.sampling": ["monte_carlo", "multi_monte_carlo"],
    "api.streamlining": ["streamline"],
    "api.unsampled": ["bounds", "one_at_a_time", "taylor"],
    "brightway.auditing.audit": ["audit"],
    "brightway.choices": ["add_choice"],
    "brightway.editing.annotations": ["annotate", "get_annotations", "get_quality", "rate"],
    "brightway.editing.climate": ["add_ar5_uncertainty"],
    "brightway.editing.dependence": ["add_factor", "add_shares", "correlate", "remove_dependence"],
    "brightway.editing.project_register": ["register"],
    "brightway.editing.proposals": ["propose"],
    "brightway.editing.quantifying": ["fit", "quantify", "undo"],
    "brightway.editing.selection": ["select"],
    "brightway.io_database": ["add_io_database", "mark_io_database", "read_io_database"],
    "brightway.linking.hybridize": ["hybridize"],
    "brightway.linking.ledger": ["ledger"],
    "brightway.linking.link": ["link_sector"],
    "brightway.linking.suggest": ["suggest_sectors"],
    "brightway.paths": ["structural_paths"],
    "brightway.taxonomies": ["read_taxonomy", "taxonomy_from_classifications"],
    "distributions.named": ["Distribution"],
    "distributions.spreads": ["GSD2", "Interval", "Measurements", "Pedigree", "Percent", "Range"],
    "engine.hooks": ["Batch", "Hook", "RunInfo"],
    "errors": ["DataError", "DataWarning", "Error", "FormatError", "InputError", "SingularError"],
    "hybrid.concordance": ["ByClassification"],
    "hybrid.corrections": ["Binary", "Drop", "Keep", "NetSpend"],
    "hybrid.factor": ["Factor"],
    "hybrid.money": ["convert_spend"],
    "hybrid.reading.flows": ["read_io_table"],
    "hybrid.table": ["IOTable"],
    "report.plots": [
        "plot_comparison",
        "plot_contributions",
        "plot_convergence",
        "plot_cumulative",
        "plot_distribution",
        "plot_fit",
        "plot_key_issues",
        "plot_ranking",
        "plot_tornado",
    ],
    "results.loading": ["load"],
    "results.many": ["MultiResult"],
    "results.result": ["Result"],
    "sources.quality": ["DataQuality"],
    "sources.questions": ["classify"],
    "sources.source": ["UncertaintySource"],
    "study.running": ["run_study"],
    "study.template": ["init_study"],
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_MODULES)

if not TYPE_CHECKING:  # a type checker would otherwise accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return __all__
