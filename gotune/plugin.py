"""All that a method or a model plugin needs from gotune. The built-in ones import nothing else."""

from gotune._checks import Array
from gotune._models.model import Growth, Model
from gotune._models.training_data import TrainingData
from gotune._models.user_settings import changed_parameters
from gotune._plugin.method import Method
from gotune._plugin.options import option
from gotune._plugin.problem import Axis, Formula, Problem
from gotune._plugin.registry import get_method, hookimpl
from gotune._plugin.sampler import Finished, GeneratorSampler, Sampler, SamplerError, Search
from gotune._registering import register, unregister
from gotune._space.dimensions import Integer, Real
from gotune._threads import one_thread
from gotune._warn import warn

__all__ = [
    "Array",
    "Axis",
    "Finished",
    "Formula",
    "GeneratorSampler",
    "Growth",
    "Integer",
    "Method",
    "Model",
    "Problem",
    "Real",
    "Sampler",
    "SamplerError",
    "Search",
    "TrainingData",
    "changed_parameters",
    "get_method",
    "hookimpl",
    "one_thread",
    "option",
    "register",
    "unregister",
    "warn",
]
