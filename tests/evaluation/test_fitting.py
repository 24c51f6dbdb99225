import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from scipy import stats

from railres.evaluation.fitting import fit_distribution, rounding_step

LAWS = {
    "lognormal": (stats.lognorm(0.9, scale=np.exp(3)), {"mu": 3, "sigma": 0.9}),
    "exponential": (stats.expon(scale=40), {"mean": 40}),
    "gamma": (stats.gamma(2.5, scale=20), {"shape": 2.5, "scale": 20}),
    "weibull": (stats.weibull_min(0.7, scale=50), {"shape": 0.7, "scale": 50}),
}


@pytest.mark.parametrize("family", LAWS)
def test_the_family_and_its_parameters_are_recovered(family):
    law, parameters = LAWS[family]
    sample = np.concatenate([law.rvs(6000, random_state=1), np.zeros(1000), -np.ones(1000)])
    found = fit_distribution(sample).distribution
    assert found
    assert (found.distribution, found.probability) == (family, 0.75)
    assert {name: getattr(found, name) for name in parameters} == pytest.approx(parameters, rel=0.05)


@pytest.mark.parametrize("family", LAWS)
def test_aic_and_gap_agree_with_scipy(family):
    sample, kind = stats.invgauss(1.5, scale=10).rvs(400, random_state=2), LAWS[family][0].dist
    theirs, fit = kind(*kind.fit(sample, floc=0)), fit_distribution(sample, family)
    assert fit.aic[family] == pytest.approx(2 * len(LAWS[family][1]) - 2 * theirs.logpdf(sample).sum(), abs=1e-3)
    assert fit.gap == pytest.approx(stats.kstest(sample, theirs.cdf)[0], abs=1e-4)


@pytest.mark.parametrize("family", LAWS)
def test_about_one_true_sample_in_twenty_is_beyond_chance(family):
    samples = LAWS[family][0].rvs((400, 150), random_state=3)
    assert 8 <= sum(fit_distribution(sample, family).verdict != "within chance" for sample in samples) <= 34


def test_whole_minutes_are_no_misfit_but_two_humps_are():
    rounded = np.rint(stats.lognorm(0.5, scale=8).rvs(3000, random_state=4))
    assert fit_distribution(rounded).verdict == "within chance"
    assert fit_distribution(rounded, step_min=0).verdict != "within chance"
    assert fit_distribution(np.concatenate([rounded, rounded + 100])).verdict == "poor"


@pytest.mark.parametrize(
    ("values", "step"), [([5, -10, 35], 5), ([1 / 60, 2], 1 / 60), ([0.45, 2.8], 0.05), ([np.e], 0)]
)
def test_rounding_step(values, step):
    assert rounding_step(np.array(values)) == pytest.approx(step)


@pytest.mark.parametrize(("values", "reason"), [([], "too few"), ([*range(-50, 10)], "too few"), ([7] * 30, "alike")])
def test_values_that_carry_no_distribution(values, reason):
    fit = fit_distribution(values)
    assert fit.distribution is None
    assert reason in fit.reason


@seed(1)
@settings(max_examples=60, deadline=None, database=None)
@given(st.lists(st.integers(1, 10**7), min_size=10, max_size=40).filter(lambda v: max(v) > 1.01 * min(v)))
def test_a_change_of_unit_only_stretches_the_fit(values):
    for family in (*LAWS, "empirical"):
        large, small = (fit_distribution(np.array(values) / per, family).distribution for per in (1, 60))
        assert large and small
        assert large.quantile([0.33, 0.87]) == pytest.approx(60 * small.quantile([0.33, 0.87]), rel=1e-3)
