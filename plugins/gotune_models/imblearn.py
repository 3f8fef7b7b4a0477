"""imbalanced-learn."""

from imblearn.pipeline import Pipeline

from gotune.plugin import Model, hookimpl


class SamplingPipeline(Model):
    """A pipeline whose steps may also resample the training rows."""

    estimators = (Pipeline,)
    is_pipeline = True


@hookimpl
def gotune_models() -> list[type[Model]]:
    return [SamplingPipeline]
