"""Optuna's own test cases for samplers, on every method."""

import functools

import pytest
from optuna.testing import pytest_samplers

import gotune
from gotune.optuna import GotuneSampler


@pytest.mark.parametrize("method", gotune.methods())
class TestEveryMethod(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
):
    @pytest.fixture
    def sampler(self, method):
        return functools.partial(GotuneSampler, method, seed=0)


class TestSeveralObjectives(pytest_samplers.MultiObjectiveSamplerTestCase):
    """These cases never reach the method, so one stands for all."""

    @pytest.fixture
    def sampler(self):
        return functools.partial(GotuneSampler, seed=0)
