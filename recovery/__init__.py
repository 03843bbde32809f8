"""Sparse recovery under ℓp noise, with checkable certificates of optimality.

`recover`, `lasso` and `best_fit` return a dual vector that bounds the optimum, and `recover_model`
a lower bound. The fast decoders in `recovery.decoders` prove nothing.

>>> import recovery
>>> result = recovery.recover([[1.0, 2.0]], [5.0], p=1, eps=1.0)
>>> print(result.status, result.x.round(6))
optimal [0. 2.]
"""

import importlib as _importlib
import typing as _typing

from recovery._cross_validate import CrossValidation, cross_validate
from recovery._lasso import best_fit, lasso, lasso_path
from recovery._recover import recover, recover_many, recover_path
from recovery._recover_model import recover_model
from recovery._result import ModelResult, Progress, RecoveryError, Result, Status
from recovery._top_k import top_k
from recovery._version import __version__ as __version__

__all__ = [
    "CrossValidation",
    "ModelResult",
    "Progress",
    "RecoveryError",
    "Result",
    "Status",
    "best_fit",
    "cross_validate",
    "lasso",
    "lasso_path",
    "recover",
    "recover_many",
    "recover_model",
    "recover_path",
    "top_k",
]

_SUBPACKAGES = (
    "cli",
    "decoders",
    "estimators",
    "files",
    "formulations",
    "models",
    "plots",
    "rip",
    "solvers",
    "studies",
    "theory",
    "transforms",
)
"""They load on first use, since some bring in cvxpy, Matplotlib or scikit-learn."""

if _typing.TYPE_CHECKING:
    from recovery import cli as cli
    from recovery import decoders as decoders
    from recovery import estimators as estimators
    from recovery import files as files
    from recovery import formulations as formulations
    from recovery import models as models
    from recovery import plots as plots
    from recovery import rip as rip
    from recovery import solvers as solvers
    from recovery import studies as studies
    from recovery import theory as theory
    from recovery import transforms as transforms
else:  # A type checker that saw this function would let every misspelt name pass.

    def __getattr__(name: str) -> _typing.Any:
        if name not in _SUBPACKAGES:
            raise AttributeError(f"module 'recovery' has no attribute {name!r}")
        try:
            return _importlib.import_module(f"recovery.{name}")
        except ImportError as error:
            # hasattr, help and inspect.getmembers pass over an AttributeError, and over no other.
            raise AttributeError(f"recovery.{name} cannot be loaded: {error}") from error


def __dir__() -> list[str]:
    return sorted({*globals(), *_SUBPACKAGES})
