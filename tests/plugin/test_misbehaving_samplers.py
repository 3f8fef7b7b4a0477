import math

import pytest

import gotune
from gotune.plugin import Method, SamplerError


def proposing(batch):
    class Rogue(Method):
        name = "rogue"

        def search(self, problem):
            while True:
                yield batch

    return Rogue


@pytest.mark.parametrize(
    ("batch", "fault"),
    [
        ([[0.5, math.nan]], "NaN"),
        ([[0.5, 1.5]], "outside the unit cube"),
        ([[0.5, -math.inf]], "outside the unit cube"),
        ([0.5, 0.5], "shape"),
        ([[0.5]], "shape"),
        (None, "shape"),
        ([["a", "b"]], "not an array of numbers"),
        ([], "empty batch"),
    ],
)
def test_a_bad_point_is_blamed_on_its_method(batch, fault):
    with pytest.raises(SamplerError, match=f"Method 'rogue' .*{fault}"):
        gotune.minimize(sum, [(0, 1)] * 2, method=proposing(batch), max_evals=5)


def test_a_method_that_only_repeats_cannot_hang_a_search():
    seen = set()
    method = proposing([[0.5, 0.5]])
    gotune.minimize(lambda x: seen.add(tuple(x)) or 0, [(0, 1)] * 2, method=method, max_evals=200)
    assert len(seen) == 200
