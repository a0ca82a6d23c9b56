import numpy as np
import pytest

from opensim_mimu.statistics import agreement, find_cycles, range_of_motion


def test_the_linear_fit_of_anscombes_first_set_is_the_published_one():
    x = [10, 8, 13, 9, 11, 14, 6, 4, 12, 7, 5]
    y = [8.04, 6.95, 7.58, 8.81, 8.33, 9.96, 7.24, 4.26, 10.84, 4.82, 5.68]
    fit = agreement(y, x)
    assert [fit.a1, fit.a0, fit.pearson_r, fit.r2] == pytest.approx(
        [0.5, 3, 0.816, 0.667], abs=1e-3
    )
    assert [fit.rom_reference, fit.rom_estimate] == pytest.approx([10, 6.58])


def test_an_offset_stays_in_the_rmsd():
    fit = agreement([3, 14, np.nan, 23, 34], [0, 10, 99, 20, 30])
    assert [fit.rmsd, fit.bias, fit.samples] == pytest.approx([np.sqrt(12.5), 3.5, 4])


def test_angles_that_wrap_are_compared_the_short_way_round():
    true = np.linspace(150, 220, 71)
    fit = agreement((true + 182) % 360 - 180, (true + 180) % 360 - 180, period=360)
    assert [fit.rmsd, fit.a1, fit.a0, fit.rom_reference] == pytest.approx([2, 1, 2, 70])


def test_a_constant_reference_has_no_fit():
    fit = agreement([1, 2, 3], [0.1, 0.1, 0.1])
    assert (fit.a1, fit.a0, fit.r2, fit.pearson_r) == (None, None, None, None)


def test_range_of_motion_passes_over_gaps():
    assert range_of_motion([np.nan, -5, 20]) == 25
    assert np.isnan(range_of_motion([np.nan]))


@pytest.mark.parametrize("direction", [1, -1])
def test_cycles_run_from_rest_to_rest_whichever_way_the_limb_goes(direction):
    phase = np.arange(401) / 100
    curve = direction * 40 * (1 - np.cos(2 * np.pi * phase))
    curve[140:160] = np.nan
    assert find_cycles(curve) == [slice(start, start + 101) for start in (0, 100, 200, 300)]


def test_a_hesitation_at_the_top_is_no_cycle():
    assert find_cycles([0, 50, 90, 80, 90, 50, 0, 90, 0]) == [slice(0, 7), slice(6, 9)]


def test_tremor_and_a_movement_that_never_returns_have_no_cycles():
    assert find_cycles(np.sin(np.arange(100)), min_range=15) == []
    assert find_cycles(np.arange(100)) == []
    assert find_cycles(np.zeros(100)) == []
