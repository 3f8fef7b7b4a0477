"""Showing a search's summary in a notebook."""

import html
from typing import Any

from gotune._report.summary import summary

_BESIDE = (
    '<div style="display: flex; flex-wrap: wrap; gap: 1em 2em; align-items: flex-start">'
    '<div style="max-width: 100%">{diagram}</div>'
    # The classes keep MathJax 2 and 3 from reading a user's dollar signs.
    '<pre class="tex2jax_ignore mathjax_ignore" style="margin: 0; max-width: 100%; '
    'overflow-x: auto">{text}</pre></div>'
)


class ShowsSummary:
    """A mixin, to come before `BaseEstimator`, that puts the summary beside its diagram."""

    def _repr_html_inner(self) -> str:
        return _with_summary(self, super()._repr_html_inner())  # type: ignore[misc]

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        bundle: dict[str, str] = super()._repr_mimebundle_(**kwargs)  # type: ignore[misc]
        if "text/html" in bundle:
            bundle["text/html"] = _with_summary(self, bundle["text/html"])
        return bundle


def _with_summary(search: object, diagram: str) -> str:
    try:
        text = summary(search)
    except Exception:  # It is not fitted, or has been given nonsense since. It must still show.
        return diagram
    return _BESIDE.format(diagram=diagram, text=html.escape(text))
