import itertools

import matplotlib
import matplotlib.pyplot as plt
import pytest

from formula_model import searched
from gotune import Integer, Real
from gotune.plot import ParameterDisplay, ProgressDisplay

matplotlib.use("Agg")
STEPS = "columntransformer__numeric_pipeline__iterativeimputer__estimator__"
RANGES = [
    Integer(2, 64, log=True),
    Integer(1, 3, log=True),
    Integer(100, 3000, log=True),
    Integer(10_000, 200_000),
    Real(0.5, 0.9, log=True),
    Real(0.01, 0.3, log=True),
    Real(1e-5, 3e-5, log=True),
    Real(1e-30, 1e30, log=True),
    Real(1.0001, 1.0002, log=True),
    Real(0.0001, 0.0009),
    Real(1000000.25, 1000000.75),
    Real(-1, 1),
]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_twelve_long_names_with_narrow_ranges_can_be_read():
    space = {f"{STEPS}min_samples_leaf_{i:02}": given for i, given in enumerate(RANGES)}
    display = ParameterDisplay.from_search(searched(lambda p: 1.0, space, n_iter=1))
    display.figure_.draw_without_rendering()
    boxes = []
    for ax, (name, given) in zip(display.axes_, space.items(), strict=True):
        low, high = ax.get_xlim()
        ticks = [t for t in ax.get_xticklabels(which="both") if low <= t.get_position()[0] <= high]
        ticks = [tick for tick in ticks if tick.get_text()]
        assert len(ticks) >= 2 and ax.get_xlabel().endswith(name.removeprefix(STEPS))
        if given.log:
            places = [tick.get_position()[0] for tick in ticks]
            assert [float(tick.get_text()) for tick in ticks] == pytest.approx(places, rel=1e-12)
        boxes += [text.get_window_extent() for text in (*ticks, ax.xaxis.label)]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(0 <= box.x0 < box.x1 <= display.figure_.bbox.x1 for box in boxes)


def test_the_legend_does_not_hide_a_lone_candidate():
    display = ProgressDisplay.from_search(searched(lambda p: 1.0, {"a": [1]}))
    display.figure_.draw_without_rendering()
    point = display.ax_.transData.transform((3, 1))
    assert not display.ax_.get_legend().get_window_extent().contains(*point)
