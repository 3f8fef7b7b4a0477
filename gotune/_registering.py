"""Adding a plugin of either kind to this process, without installing a package."""

from typing import Any, TypeVar

from gotune._models.model import Model
from gotune._models.registry import register_model, unregister_model
from gotune._plugin.method import Method
from gotune._plugin.registry import register_method, unregister_method

Plugin = TypeVar("Plugin", bound=Method | Model)


def register(method: type[Plugin]) -> type[Plugin]:
    """Make a method available by its name, or a model plugin known, in this process.

    Works as a decorator. Registering a new definition of the same class replaces the old one, so a
    notebook's cell can be run again.

    Parameters
    ----------
    method : subclass of Method or of Model
        A method's ``name`` must not be taken by another method. A model comes before any installed
        one for the same estimators.

    Returns
    -------
    subclass of Method or of Model
        The same class.

    See Also
    --------
    unregister : Undo this.
    """
    kind: Any = method
    (register_model if _is_model_class(kind) else register_method)(kind)
    return method


def unregister(method: str | type[Method] | type[Model]) -> None:
    """Undo `register`.

    Parameters
    ----------
    method : str, or subclass of Method or of Model
        The registered class, or a method's name.
    """
    kind: Any = method
    (unregister_model if _is_model_class(kind) else unregister_method)(kind)


def _is_model_class(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Model)
