"""Uncertainty management for Brightway: classify, hybridise, propagate, rank."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analysis.scores.pooling import Pool as Pool
    from .analysis.scores.pooling import pool as pool
    from .brightway.changes import Changes as Changes
    from .brightway.selection import Selection as Selection
    from .brightway.selection import select as select
    from .classification.annotations import annotate as annotate
    from .classification.annotations import get_annotations as get_annotations
    from .classification.annotations import get_quality as get_quality
    from .classification.annotations import rate as rate
    from .classification.auditing.audit import Audit as Audit
    from .classification.auditing.audit import audit as audit
    from .classification.quantifying.choices import add_choice as add_choice
    from .classification.quantifying.dependence import add_factor as add_factor
    from .classification.quantifying.dependence import add_shares as add_shares
    from .classification.quantifying.dependence import correlate as correlate
    from .classification.quantifying.dependence import remove_dependence as remove_dependence
    from .classification.quantifying.gwp import MethodCopy as MethodCopy
    from .classification.quantifying.gwp import add_ar5_uncertainty as add_ar5_uncertainty
    from .classification.quantifying.quantifying import fit as fit
    from .classification.quantifying.quantifying import quantify as quantify
    from .classification.quantifying.quantifying import undo as undo
    from .classification.questions import Classes as Classes
    from .classification.questions import classify as classify
    from .classification.register.project_register import Register as Register
    from .classification.register.project_register import register as register
    from .classification.register.proposals import propose as propose
    from .core.quality import DataQuality as DataQuality
    from .core.source import UncertaintySource as UncertaintySource
    from .distributions.factor import Factor as Factor
    from .distributions.fitting import Fit as Fit
    from .distributions.named import Distribution as Distribution
    from .distributions.spreads import GSD2 as GSD2
    from .distributions.spreads import Interval as Interval
    from .distributions.spreads import Measurements as Measurements
    from .distributions.spreads import Pedigree as Pedigree
    from .distributions.spreads import Percent as Percent
    from .distributions.spreads import Range as Range
    from .engine.running.hooks import Batch as Batch
    from .engine.running.hooks import Hook as Hook
    from .engine.running.hooks import RunInfo as RunInfo
    from .engine.running.record import Matrices as Matrices
    from .errors import DataError as DataError
    from .errors import DataWarning as DataWarning
    from .errors import Error as Error
    from .errors import FormatError as FormatError
    from .errors import InputError as InputError
    from .errors import OptionError as OptionError
    from .errors import SingularError as SingularError
    from .hybrid.corrections.rules import Binary as Binary
    from .hybrid.corrections.rules import Drop as Drop
    from .hybrid.corrections.rules import Keep as Keep
    from .hybrid.corrections.rules import NetSpend as NetSpend
    from .hybrid.databases.io_database import add_io_database as add_io_database
    from .hybrid.databases.io_database import mark_io_database as mark_io_database
    from .hybrid.databases.io_database import read_io_database as read_io_database
    from .hybrid.linking.hybridize import hybridize as hybridize
    from .hybrid.linking.hybridized import Hybrid as Hybrid
    from .hybrid.linking.ledger import ledger as ledger
    from .hybrid.linking.link import link_sector as link_sector
    from .hybrid.linking.paths import structural_paths as structural_paths
    from .hybrid.linking.suggest import suggest_sectors as suggest_sectors
    from .hybrid.tables.concordance import ByClassification as ByClassification
    from .hybrid.tables.money import Spend as Spend
    from .hybrid.tables.money import convert_spend as convert_spend
    from .hybrid.tables.reading.flows import read_io_table as read_io_table
    from .hybrid.tables.table import IOTable as IOTable
    from .propagation.simulate import monte_carlo as monte_carlo
    from .propagation.simulate import multi_monte_carlo as multi_monte_carlo
    from .propagation.streamlining.levels import Streamlining as Streamlining
    from .propagation.streamlining.levels import Taxonomy as Taxonomy
    from .propagation.streamlining.streamline import streamline as streamline
    from .propagation.streamlining.taxonomies import read_taxonomy as read_taxonomy
    from .propagation.streamlining.taxonomies import (
        taxonomy_from_classifications as taxonomy_from_classifications,
    )
    from .propagation.unsampled import bounds as bounds
    from .propagation.unsampled import one_at_a_time as one_at_a_time
    from .propagation.unsampled import taylor as taylor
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
    from .results.multi_result import MultiResult as MultiResult
    from .results.result import Plan as Plan
    from .results.result import Result as Result
    from .results.taylor import Taylor as Taylor
    from .study.example import Example as Example
    from .study.example import open_example as open_example
    from .study.findings.study import Study as Study
    from .study.running import run_study as run_study
    from .study.template import init_study as init_study

__version__ = "0.1.0"

# Names load on first use, so that `bwu --help` does not wait for numba and pandas.
_EXPORTS = {
    "analysis.scores.pooling": ["Pool", "pool"],
    "brightway.changes": ["Changes"],
    "brightway.selection": ["Selection", "select"],
    "classification.annotations": ["annotate", "get_annotations", "get_quality", "rate"],
    "classification.auditing.audit": ["Audit", "audit"],
    "classification.quantifying.choices": ["add_choice"],
    "classification.quantifying.dependence": [
        "add_factor",
        "add_shares",
        "correlate",
        "remove_dependence",
    ],
    "classification.quantifying.gwp": ["MethodCopy", "add_ar5_uncertainty"],
    "classification.quantifying.quantifying": ["fit", "quantify", "undo"],
    "classification.questions": ["Classes", "classify"],
    "classification.register.project_register": ["Register", "register"],
    "classification.register.proposals": ["propose"],
    "core.quality": ["DataQuality"],
    "core.source": ["UncertaintySource"],
    "distributions.factor": ["Factor"],
    "distributions.fitting": ["Fit"],
    "distributions.named": ["Distribution"],
    "distributions.spreads": ["GSD2", "Interval", "Measurements", "Pedigree", "Percent", "Range"],
    "engine.running.hooks": ["Batch", "Hook", "RunInfo"],
    "engine.running.record": ["Matrices"],
    "errors": [
        "DataError",
        "DataWarning",
        "Error",
        "FormatError",
        "InputError",
        "OptionError",
        "SingularError",
    ],
    "hybrid.corrections.rules": ["Binary", "Drop", "Keep", "NetSpend"],
    "hybrid.databases.io_database": ["add_io_database", "mark_io_database", "read_io_database"],
    "hybrid.linking.hybridize": ["hybridize"],
    "hybrid.linking.hybridized": ["Hybrid"],
    "hybrid.linking.ledger": ["ledger"],
    "hybrid.linking.link": ["link_sector"],
    "hybrid.linking.paths": ["structural_paths"],
    "hybrid.linking.suggest": ["suggest_sectors"],
    "hybrid.tables.concordance": ["ByClassification"],
    "hybrid.tables.money": ["Spend", "convert_spend"],
    "hybrid.tables.reading.flows": ["read_io_table"],
    "hybrid.tables.table": ["IOTable"],
    "propagation.simulate": ["monte_carlo", "multi_monte_carlo"],
    "propagation.streamlining.levels": ["Streamlining", "Taxonomy"],
    "propagation.streamlining.streamline": ["streamline"],
    "propagation.streamlining.taxonomies": ["read_taxonomy", "taxonomy_from_classifications"],
    "propagation.unsampled": ["bounds", "one_at_a_time", "taylor"],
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
    "results.multi_result": ["MultiResult"],
    "results.result": ["Plan", "Result"],
    "results.taylor": ["Taylor"],
    "study.example": ["Example", "open_example"],
    "study.findings.study": ["Study"],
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
