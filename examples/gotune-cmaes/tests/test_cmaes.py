import pytest
from scipy.optimize import rosen

import gotune
from gotune.testing import parametrize_with_checks


@parametrize_with_checks(["cmaes"])
def test_contract(method, check):
    check(method)


def test_it_is_found_through_its_entry_point():
    assert gotune.methods()["cmaes"].package == "gotune-cmaes"


def test_it_follows_a_curved_valley():
    result = gotune.minimize(rosen, [(-2, 2)] * 3, method="cmaes", max_evals=2000, rng=0)
    assert result.x == pytest.approx([1, 1, 1], abs=1e-2)


def test_options_are_checked():
    with pytest.raises(ValueError, match="'sigma' of method 'cmaes' must be"):
        gotune.minimize(rosen, [(-2, 2)] * 2, method="cmaes", options={"sigma": 0})
