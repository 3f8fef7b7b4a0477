import itertools
from collections import Counter, defaultdict

import numpy as np
import pytest
from scipy.stats import binomtest

from batches import batches, random_starts
from gotune import minimize, problems
from gotune.plugin import Axis, get_method

BOOK = {"population": 20, "bits": 8, "encoding": "binary", "fitness": "loss", "mutation": 0.01}


def chromosomes(points):
    return ["".join(f"{round(255 * u):08b}" for u in point) for point in points]


def test_the_books_settings_climb_the_peaks_as_often_as_expected():
    problem, options = problems.get("peaks"), {**BOOK, "generations": 30}
    heights = -np.array(
        [
            minimize(
                problem,
                problem.bounds,
                method="genetic",
                options=options,
                x0=x0,
                rng=seed,
                restart=False,
            ).fun
            for seed, x0 in enumerate(random_starts(problem, 100))
        ]
    )
    # The expected rates are themselves counts of 100 seeds, so only a clear shortfall is a fault.
    for level, rate in [(7.5, 0.93), (8.0, 0.59)]:
        assert binomtest(int((heights > level).sum()), 100, rate, alternative="less").pvalue > 0.05


def test_each_generation_is_one_batch_without_its_elites():
    seen = batches("genetic", np.sum, [0.5, 0.5], generations=3, **BOOK)
    assert [len(batch) for batch in seen] == [20, 18, 18, 18]


def test_a_run_ends_when_its_generations_stop_gaining():
    assert len(batches("genetic", lambda x: 1.0, [0.5], patience=4)) == 1 + 4


def test_children_are_one_point_crosses_of_parents_other_than_the_worst():
    first, second = batches("genetic", np.sum, [0.5] * 4, generations=1, **BOOK | {"mutation": 0})
    parents = chromosomes(sorted(first, key=np.sum)[:-1])
    crosses = {a[:cut] + b[cut:] for a in parents for b in parents for cut in range(1, 32)}
    assert set(chromosomes(second)) <= crosses
    assert not set(chromosomes(second)) <= set(parents)


@pytest.mark.parametrize(("fitness", "shares"), [("loss", [0.75, 0.25]), ("rank", [0.8, 0.2])])
def test_parents_are_drawn_in_proportion_to_their_fitness(fitness, shares):
    def third(x):
        return min(int(3 * x[0]), 2)

    options = {"population": 3000, "crossover": 0, "mutation": 0, "fitness": fitness}
    _, children = batches("genetic", lambda x: [0, 2, 3][third(x)], [0], generations=1, **options)
    counts = np.bincount([third(x) for x in children], minlength=3)
    np.testing.assert_allclose(counts / len(children), [*shares, 0], atol=0.03)


@pytest.mark.parametrize("encoding", ["gray", "binary"])
@pytest.mark.parametrize("bits", [3, 50])
def test_the_start_survives_encoding(encoding, bits):
    start = [0, 1, 3 / 7]
    (first,) = batches("genetic", np.sum, start, generations=0, bits=bits, encoding=encoding)
    np.testing.assert_allclose(first[0], start, atol=1e-14)


@pytest.mark.parametrize("levels", [2, 5, 16])
def test_a_gene_reaches_every_level(levels):
    axes = (Axis(levels=levels),)
    (first,) = batches("genetic", np.sum, [0.5], axes=axes, generations=0, population=200)
    assert set(np.floor(first[:, 0] * levels)) == set(range(levels))


def test_elites_must_leave_room_for_children():
    with pytest.raises(ValueError, match=r"'elites' .* less than the population of 4, got 4"):
        get_method("genetic", {"population": 4, "elites": 4})


def test_the_defaults_keep_the_books_crossover_rate():
    assert get_method("genetic").crossover == 1


def test_two_parents_exchange_their_tails_at_any_cut():
    options = BOOK | {"mutation": 0, "elites": 0, "generations": 1}
    parents, children = map(chromosomes, batches("genetic", np.sum, [0.5] * 4, **options))
    cuts = defaultdict(set)
    for a, b, cut in itertools.product(parents, parents, range(1, 32)):
        cuts[a[:cut] + b[cut:], b[:cut] + a[cut:]].add(cut)
    possible = [cuts[pair] for pair in zip(children[:10], children[10:], strict=True)]
    assert all(possible)
    assert not set.intersection(*possible)


def mutants(start, **options):
    """Children of the start alone, since no other member has any fitness."""
    options |= {"population": 3000, "fitness": "loss", "generations": 1}
    return batches("genetic", lambda x: float((x != start).any()), start, **options)[1]


@pytest.mark.parametrize(("mutation", "rate"), [(0.01, 0.01), (None, 1 / 32)])
def test_each_bit_flips_at_the_mutation_rate(mutation, rate):
    children = mutants([0] * 4, bits=8, encoding="binary", mutation=mutation)
    assert "".join(chromosomes(children)).count("1") / 32 / len(children) == pytest.approx(
        rate, rel=0.1
    )


@pytest.mark.parametrize(("encoding", "values"), [("binary", {1, 2, 4}), ("gray", {1, 3, 7})])
def test_one_flip_leads_to_the_encodings_neighbours(encoding, values):
    counts = Counter(np.rint(7 * mutants([0], bits=3, encoding=encoding, mutation=0.1)[:, 0]))
    assert {value for value, _ in counts.most_common(4)} == {0, *values}
