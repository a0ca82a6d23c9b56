import numpy as np
import pytest

from opensim_mimu.errors import MimuError
from opensim_mimu.statistics import centre_errors, compare_methods

# Dobson's plant weights, R's PlantGrowth, whose ANOVA is F = 4.846, p = 0.01591.
PLANTS = {
    "control": [4.17, 5.58, 5.18, 6.11, 4.50, 4.61, 5.17, 4.53, 5.33, 5.14],
    "first": [4.81, 4.17, 4.41, 3.59, 5.87, 3.83, 6.03, 4.89, 4.32, 4.69],
    "second": [6.31, 5.12, 5.54, 5.50, 5.37, 5.29, 4.92, 6.15, 5.80, 5.26],
}


def test_centre_errors_match_a_case_worked_by_hand():
    # Distances 5 and 5, radii 13 and 7 against 12, and variances 12.5, 0 and 12.5.
    errors = centre_errors([[5, 0, 12], [0, 0, 7]], [0, 0, 12])
    assert [errors.e, errors.e_r, errors.e_sd] == pytest.approx([5, 3, 5])


def test_repeatability_needs_no_reference_but_two_estimates():
    errors = centre_errors([[5, 0, 12], [0, 0, 7]])
    assert (errors.e, errors.e_sd) == (None, pytest.approx(5))
    assert centre_errors([[5, 0, 12]], [0, 0, 12]).e_sd is None


def test_the_comparison_gives_the_textbook_results():
    test = compare_methods(PLANTS)
    assert [test.anova_f, test.anova_p, test.kruskal_p] == pytest.approx(
        [4.846, 0.01591, 0.01842], rel=1e-3
    )
    assert test.normal
    assert [pair.t for pair in test.pairs] == pytest.approx([1.1913, -2.134, -3.0101], abs=1e-3)
    # The middle pair has p = 0.047, which the correction for three pairs rejects.
    assert test.pairs[1].p_bonferroni == pytest.approx(3 * 0.04685, rel=1e-3)
    assert [pair.significant for pair in test.pairs] == [False, False, True]


def test_methods_that_do_not_differ_are_not_tested_in_pairs():
    assert compare_methods({name: PLANTS[name] for name in ("control", "first")}).pairs == ()


def test_an_outlier_fails_the_test_of_normality():
    assert not compare_methods({**PLANTS, "wild": [*PLANTS["first"], 50]}).normal


@pytest.mark.parametrize("errors", [[1, 2], [1, 1, 1], [1, 2, np.nan]])
def test_a_method_with_unusable_errors_is_named(errors):
    with pytest.raises(MimuError, match='"poor"'):
        compare_methods({**PLANTS, "poor": errors})
