"""Hand the questions to the library, and keep what comes back, whatever its status."""

import re
import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from recovery import decoders
from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array
from recovery._cross_validate import CrossValidation, cross_validate
from recovery._lasso import best_fit, lasso, lasso_path
from recovery._recover import recover, recover_many, recover_path
from recovery._recover_model import recover_model
from recovery._result import RecoveryError
from recovery._top_k import top_k
from recovery.cli import _common, _reading
from recovery.cli._solving import bases
from recovery.cli._solving.questions import Question, is_path
from recovery.cli._solving.statement import Statement
from recovery.models import Block, Model, Sparse, Tree, WaveletTree


class Answer(NamedTuple):
    """What is known of one question."""

    question: Question
    result: Any
    """A `Result`, a `ModelResult` or an `Estimate`."""
    vector: Array
    """The solver's x, after any --top-k."""
    failed: bool = False
    """Whether the call complained, as it may of a choice of eps whose own fit is optimal."""
    choice: CrossValidation | None = None
    top_k_residual: float | None = None


def answer(statement: Statement, questions: list[Question], flags: Namespace) -> list[Answer]:
    """Solve every question. A failure is explained on standard error."""
    if flags.decoder or flags.model:
        answers = [_without_relaxing(statement, question, flags) for question in questions]
    else:
        answers = _convex(statement, questions, flags)
    if flags.top_k is None:
        return answers
    return [_keep_largest(statement, each, flags.top_k) for each in answers]


def model_of(statement: Statement, flags: Namespace) -> Model:
    """Return the model that the flags name."""
    n, k = statement.A.shape[1], flags.k
    if flags.model == "block":
        return Block(n, k, flags.block_size)
    if flags.model != "tree":
        return Sparse(n, k)
    if not (flags.basis and bases.is_wavelet(flags.basis)):
        return Tree(n, k)
    if len(statement.shape or ()) > 1:
        raise ValueError("--model tree takes the wavelets of a signal, not of an image")
    return WaveletTree(n, k)


def _convex(statement: Statement, questions: list[Question], flags: Namespace) -> list[Answer]:
    options = _common.given(flags, "solver", "tol", "time_limit", "workers")
    options |= {"p": statement.p, **statement.signal}
    A, y, form = statement.A, statement.y, questions[0].form
    levels: Any = [question.level for question in questions]
    if is_path(statement, questions):
        along: Any = recover_path if form == "eps" else lasso_path
        return _together(partial(along, A, y, **{form: levels}, **options), questions)
    if len(questions) > 1 and form == "eps" and None not in levels:
        many = partial(recover_many, A, y, eps=levels, **options)
        return _together(partial(_unless_swapped, many, statement), questions)
    entries: dict[str, Any] = {"eps": recover, "penalty": lasso, "budget": best_fit}
    entry = cross_validate if form == "eps" and None in levels else entries[form]
    started = time.perf_counter()
    answers: list[Answer] = []
    for question in questions:
        if answers and flags.time_limit is not None:
            options["time_limit"] = max(flags.time_limit - (time.perf_counter() - started), 0)
        answers.append(
            _alone(partial(entry, A, question.y, **question.keyword, **options), question)
        )
    return answers


def _unless_swapped(solve: Callable[[], list[Any]], statement: Statement) -> list[Any]:
    """With the files swapped, A is one column, which fits no column of y, or just one."""
    try:
        return solve()
    except RecoveryError as error:
        count = sum(result.status == "infeasible" for result in error.results)
        if statement.n == 1 and count >= max(len(error.results) - 1, 2):
            raise ValueError(
                f"A has one column, and fits hardly any of the {len(error.results)} columns of y; "
                f"{_reading.SWAPPED}"
            ) from error
        raise


def _without_relaxing(statement: Statement, question: Question, flags: Namespace) -> Answer:
    """Search a model, or run a decoder."""
    A, y = statement.A, question.y
    if not flags.decoder:
        options = _common.given(flags, "method", "tol", "time_limit")
        model = model_of(statement, flags)
        return _alone(partial(recover_model, A, y, model, p=statement.p, **options), question)
    if question.level is None:
        raise ValueError("--eps auto does not go with --decoder")
    options = {"model": model_of(statement, flags)} if flags.model else {}
    options |= {} if flags.eps is None else question.keyword
    return _alone(partial(getattr(decoders, flags.decoder), A, y, flags.k, **options), question)


def _alone(call: Callable[[], Any], question: Question) -> Answer:
    try:
        result, failed = call(), False
    except RecoveryError as error:
        result, failed = error.result, True
        _common.note(f"{question.label}: " * bool(question.label) + _common.in_flags(str(error)))
    if not isinstance(result, CrossValidation):
        return Answer(question, result, result.x, failed)
    return Answer(
        question._replace(level=result.eps), result.result, result.result.x, failed, result
    )


def _together(call: Callable[[], list[Any]], questions: list[Question]) -> list[Answer]:
    try:
        results = call()
    except RecoveryError as error:
        results = error.results
        # The library counts from 0. The summary has a label for each.
        head, place, tail = re.split(r"; (?:column |\w+\[)(\d+)\]?: ", str(error), maxsplit=1)
        _common.note(f"{head}; {questions[int(place)].label}: {_common.in_flags(tail)}")
    return [
        Answer(question, result, result.x, result.status != "optimal")
        for question, result in zip(questions, results, strict=True)
    ]


def _keep_largest(statement: Statement, each: Answer, k: int) -> Answer:
    kept = top_k(statement.without_intercept(each.vector), k)
    vector = np.concatenate([kept, each.vector[len(kept) :]])
    residual = lp_norm(statement.A @ vector - each.question.y, statement.p)
    return each._replace(vector=vector, top_k_residual=residual)
