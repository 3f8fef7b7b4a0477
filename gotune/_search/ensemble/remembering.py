"""Keeping a chosen ensemble in the checkpoint.

An estimator without a seed predicts otherwise each time that it is fitted, so only this gives it
the same ensemble again. It also saves those fits.
"""

import json
from collections.abc import Callable
from contextlib import closing

from gotune._search.running.checkpoint.database import Database
from gotune._search.running.checkpoint.digest import digest
from gotune._search.session import Session


def remembered(session: Session, grounds: object, choose: Callable[[], list[int]]) -> list[int]:
    """What was chosen before on the same grounds, or else what `choose` gives now."""
    path, scope = session.settings.checkpoint, session.stored_under
    if path is None or scope is None:
        return choose()
    key = f"ensemble {digest(grounds, 'the ensemble')}"
    with closing(Database(path)) as database:
        text = database.read("settings", scope).get(key)
        return list(json.loads(text or database.settle(scope, key, json.dumps(choose()))))
