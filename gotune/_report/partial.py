"""What a search that did not end leaves for a report to read."""

from collections.abc import Mapping
from typing import Any


class PartialResults(dict[str, Any]):
    """The finished rows, with the `attributes` that would have come with them, such as `failed_`.

    On the search itself, those would make it pass for fitted. Users' pickles name this class.
    """

    def __init__(self, table: Mapping[str, Any], attributes: Mapping[str, Any]) -> None:
        super().__init__(table)
        self.attributes = dict(attributes)
