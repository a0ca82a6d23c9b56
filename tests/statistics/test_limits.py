import numpy as np
import pytest
from scipy import stats

from opensim_mimu.errors import MimuError
from opensim_mimu.statistics import bland_altman, bland_altman_sample_size

# Bland and Altman (2007), Table 1: each subject's readings by two methods, RV and IC.
RV_AND_IC = [
    ([7.83, 7.42, 7.89, 7.12, 7.88], [6.57, 5.62, 6.90, 6.57, 6.35]),
    ([6.16, 7.26, 6.71, 6.54], [4.06, 4.29, 4.26, 4.09]),
    ([4.75, 5.24, 4.86, 4.78, 6.05, 5.42], [4.71, 5.50, 5.08, 5.02, 6.01, 5.67]),
    ([4.21, 3.61, 3.72, 3.87, 3.92], [4.14, 4.20, 4.61, 4.68, 5.04]),
    ([3.13, 2.98, 2.85, 3.17, 3.09, 3.12], [3.03, 2.86, 2.77, 2.46, 2.32, 2.43]),
    ([5.92, 6.42, 5.92, 6.27], [5.90, 5.81, 5.70, 5.76]),
    ([7.13, 6.62, 6.58, 6.93], [5.09, 4.63, 4.61, 5.09]),
    ([4.54, 4.81, 5.11, 5.29, 5.39, 5.57], [4.72, 4.61, 4.36, 4.20, 4.36, 4.20]),
    ([4.48, 4.92, 3.97], [3.17, 3.12, 2.96]),
    ([4.22, 4.65, 4.74, 4.44, 4.50], [4.35, 4.62, 3.16, 3.53, 3.53]),
    ([6.78, 6.07, 6.52, 6.42, 6.41, 5.76], [7.20, 6.09, 7.00, 7.10, 7.40, 6.80]),
    ([5.06, 4.72, 4.90, 4.80, 4.90, 5.10], [4.50, 4.20, 3.80, 3.80, 4.20, 4.50]),
]
RV, IC = (np.concatenate(method) for method in zip(*RV_AND_IC, strict=True))
SUBJECTS = [f"S{number}" for number, (rv, _) in enumerate(RV_AND_IC) for _ in rv]


def test_repeated_measures_give_the_published_limits():
    limits = bland_altman(RV, IC, SUBJECTS)
    assert (limits.pairs, limits.subjects) == (60, 12)
    assert [limits.bias, limits.sd, limits.lower, limits.upper] == pytest.approx(
        [0.6021667, 0.99062408, -1.3394565, 2.5437899], abs=1e-6
    )


@pytest.mark.parametrize("subjects", [None, ["one"] * 60])
def test_without_several_subjects_the_sd_is_the_published_plain_one(subjects):
    assert bland_altman(RV, IC, subjects).sd == pytest.approx(0.9610571, abs=1e-6)


def test_a_pair_with_a_gap_is_left_out_with_its_subject():
    limits = bland_altman([np.nan, *RV], [1.0, *IC], ["absent", *SUBJECTS])
    assert (limits.subjects, limits.sd) == (12, pytest.approx(0.99062408))


def test_subjects_more_alike_than_chance_add_no_negative_variance():
    # Both subjects have mean 0, and the mean square within them is (2 + 8) / 2.
    assert bland_altman([-1, 1, -2, 2], [0] * 4, list("aabb")).sd == pytest.approx(np.sqrt(5))


def test_errors_that_grow_with_size_give_limits_of_the_ratio():
    reference = np.array([10.0, 20, 40, 80])
    limits = bland_altman(reference * np.exp([0.1, -0.1, 0.1, -0.1]), reference)
    spread = 1.96 * np.sqrt(0.04 / 3)
    assert limits.kendall_tau == pytest.approx(1)
    assert [limits.ratio.lower, limits.ratio.bias, limits.ratio.upper] == pytest.approx(
        np.exp([-spread, 0, spread])
    )


def test_errors_that_do_not_grow_get_no_log_transform():
    # Of the six pairs of points, two are concordant and four are not.
    limits = bland_altman([13, 24, 31, 42], [10, 20, 30, 40])
    assert limits.kendall_tau == pytest.approx(-2 / 6)
    assert not limits.heteroscedastic
    assert limits.ratio is None


def test_negative_values_are_flagged_but_not_transformed():
    limits = bland_altman([-1, 12, 24, 38], [0, 10, 20, 30])
    assert limits.heteroscedastic
    assert limits.ratio is None


@pytest.mark.parametrize(("mean", "allowed", "power"), [(0, 2.5, 0.8), (0.4, 3.1, 0.9)])
def test_simulated_studies_of_the_planned_size_have_the_planned_power(mean, allowed, power):
    pairs = bland_altman_sample_size(mean, 1.0, allowed, power=power)
    differences = np.random.default_rng(0).normal(mean, 1.0, (20_000, pairs))
    margin = stats.t.ppf(0.975, pairs - 1) * np.sqrt(1 / pairs + 1.96**2 / (2 * (pairs - 1)))
    widest = np.abs(differences.mean(axis=1)) + (1.96 + margin) * differences.std(axis=1, ddof=1)
    assert np.mean(widest < allowed) == pytest.approx(power, abs=0.03)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: bland_altman([1, 2], [1, 2, 3]), "one length"),
        (lambda: bland_altman([1, np.nan], [1, 2]), "at least 2"),
        (lambda: bland_altman([1, 2], [1, 2], ["a"]), "one for each pair"),
        (lambda: bland_altman_sample_size(1, 2, 4), "Allow a larger"),
        (lambda: bland_altman_sample_size(1, 0, 4), "must be positive"),
    ],
)
def test_impossible_input_is_named(call, words):
    with pytest.raises(MimuError, match=words):
        call()
