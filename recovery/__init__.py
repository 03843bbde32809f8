"""Sparse recovery under ℓp noise, with a certificate for every answer.

>>> import recovery
>>> result = recovery.recover([[1.0, 2.0]], [5.0], p=1, eps=1.0)
>>> print(result.status, result.x.round(6))
optimal [0. 2.]
"""

from recovery._lasso import best_fit, lasso, lasso_path
from recovery._recover import recover, recover_many, recover_path
from recovery._recover_model import recover_model
from recovery._result import ModelResult, Progress, RecoveryError, Result, Status
from recovery._top_k import top_k

__version__ = "0.1.0"
__all__ = [
    "ModelResult",
    "Progress",
    "RecoveryError",
    "Result",
    "Status",
    "best_fit",
    "lasso",
    "lasso_path",
    "recover",
    "recover_many",
    "recover_model",
    "recover_path",
    "top_k",
]
