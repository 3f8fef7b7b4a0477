"""Every gotune method as an Optuna sampler."""

try:
    from gotune.optuna._sampler import GotuneSampler
except ModuleNotFoundError as error:
    if (error.name or "").partition(".")[0] != "optuna":
        raise
    raise ModuleNotFoundError(
        "gotune.optuna needs Optuna. Install it with: pip install 'optuna>=4.9,<6'", name="optuna"
    ) from None

__all__ = ["GotuneSampler"]
