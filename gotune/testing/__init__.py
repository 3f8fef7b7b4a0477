"""The contracts of methods and model plugins, which every built-in passes and any other should."""

from gotune.testing._models import check_model
from gotune.testing._suite import check_method, parametrize_with_checks

__all__ = ["check_method", "check_model", "parametrize_with_checks"]
