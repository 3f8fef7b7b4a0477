"""Every built-in method keeps the contract."""

import importlib.metadata

from gotune.testing import parametrize_with_checks

BUILT_IN = sorted(
    importlib.metadata.distribution("gotune").entry_points.select(group="gotune").names
)
# These fit a model for each point (interval does when it has no formula), from an early one on.
SLOW = ["auto", "gp", "interval"]


@parametrize_with_checks([name for name in BUILT_IN if name not in SLOW])
def test_contract(method, check):
    check(method)


@parametrize_with_checks(SLOW, budget=36)
def test_contract_of_model_based_methods(method, check):
    check(method)
