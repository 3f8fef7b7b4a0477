"""Pictures of a fitted search or of a result of `minimize`, as scikit-learn's Display objects."""

from importlib.util import find_spec as _find_spec

if _find_spec("matplotlib") is None:
    raise ImportError(
        "gotune.plot needs matplotlib. Install it with: pip install 'matplotlib>=3.8'"
    )

from gotune.plot._importance import ImportanceDisplay
from gotune.plot._map import MapDisplay
from gotune.plot._parameters import ParameterDisplay
from gotune.plot._pareto import ParetoDisplay
from gotune.plot._progress import ProgressDisplay

__all__ = [
    "ImportanceDisplay",
    "MapDisplay",
    "ParameterDisplay",
    "ParetoDisplay",
    "ProgressDisplay",
]
