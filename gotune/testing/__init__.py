"""The contract suite, which every built-in method passes and any other should."""

from gotune.testing._suite import check_method, parametrize_with_checks

__all__ = ["check_method", "parametrize_with_checks"]
