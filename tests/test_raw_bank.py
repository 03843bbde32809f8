"""The bank in raw units: a quick part, and all of it in `make bank`. No solver is its oracle."""

from collections import Counter
from dataclasses import replace

import pytest
from support.checks import needs_ecos
from support.raw_bank import assert_truthful, draw

from recovery import recover

WELL_CONDITIONED = 1e6


def statuses(seeds, **options):
    """Count the statuses, apart for the well-conditioned problems, and check each result."""
    counts = {True: Counter(), False: Counter()}
    for case in map(draw, seeds):
        result = recover(case.A, case.y, check=False, **case.options, **options)
        try:
            assert_truthful(case, result, factorises=options.get("solver") != "matrix_free")
        except AssertionError as error:
            error.add_note(case.name)
            raise
        counts[bool(case.condition < WELL_CONDITIONED)][str(result.status)] += 1
    return counts[True], counts[False]


def certified(counts):
    return (counts["optimal"] + counts["infeasible"]) / counts.total()


def test_the_quick_part():
    # The first 63 seeds hold each design with each kind.
    assert certified(statuses(range(63))[0]) >= 0.97


@pytest.mark.full
@pytest.mark.parametrize("solver", ["clarabel", "matrix_free"])
def test_other_back_ends_are_as_truthful(solver):
    # Nine seeds in a row hold each design.
    assert statuses(range(205, 214), solver=solver, time_limit=1)[0]["optimal"] >= 2


def test_a_tiny_eps_that_can_be_met_is_not_waived():
    statuses([49], solver="matrix_free", time_limit=1)


def test_steps_that_diverge_end_with_a_valid_bound():
    assert statuses([224], solver="matrix_free")[0].keys() <= {"limit", "optimal"}


@pytest.mark.parametrize(("seed", "solver"), [(200, "matrix_free"), (326, "highs")])
def test_a_feasible_set_with_next_to_no_interior(seed, solver):
    assert sum(statuses([seed], solver=solver), Counter()) == {"optimal": 1}


def test_the_oracle_sees_through_false_results():
    case = draw(0)
    true = recover(case.A, case.y, **case.options)
    for change in (
        {"x": true.x * (1 - 1e-6)},
        {"dual": true.dual * (1 + 1e-3)},
        {"lower_bound": true.lower_bound * (1 + 1e-6)},
        {"status": "infeasible"},
    ):
        with pytest.raises(AssertionError):
            assert_truthful(case, replace(true, **change))


@pytest.mark.full
def test_the_whole_bank(capsys):
    well, ill = statuses(range(2000))
    with capsys.disabled():
        print(f"\nraw units, well conditioned: {dict(well)}; the rest: {dict(ill)}")
    assert certified(well) >= 0.97


@pytest.mark.full
@pytest.mark.parametrize(
    "solver", ["clarabel", pytest.param("ecos", marks=needs_ecos), "scs", "matrix_free"]
)
def test_a_part_on_each_back_end(solver, capsys):
    well, ill = statuses(range(252), solver=solver, time_limit=1)
    with capsys.disabled():
        print(f"\nraw units on {solver}, well conditioned: {dict(well)}; the rest: {dict(ill)}")
    assert well["optimal"] >= 50
