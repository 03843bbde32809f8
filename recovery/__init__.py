"""Sparse recovery under ℓp noise, with a certificate for every answer.

>>> import recovery
>>> result = recovery.recover([[1.0, 2.0]], [5.0], p=1, eps=1.0)
>>> print(result.status, result.x.round(6))
optimal [0. 2.]
"""

from recovery._recover import recover, recover_many
from recovery._result import RecoveryError, Result, Status

__version__ = "0.1.0"
__all__ = ["RecoveryError", "Result", "Status", "recover", "recover_many"]
