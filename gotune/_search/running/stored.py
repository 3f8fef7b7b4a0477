"""Whether a stored result answers a request."""

from gotune._search.fitting.fold import Curve, Fold, curve_of, with_curve
from gotune._search.running.entry import Entry


def answer(entry: Entry, stored: Fold | None) -> Fold | None:
    """What a new fit would give, or None if the stored result cannot tell.

    A stored curve may go further than this fit would, and is then cut where this one would stop.
    """
    if stored is None or not (entry.grown and entry.sizes and (known := curve_of(stored))):
        return stored
    if entry.is_inherited:
        kept = {size: fold for size, fold in known.items() if size in entry.sizes.values}
        return with_curve(kept) if kept else None
    curve = Curve()
    for size in entry.sizes.values:
        if size not in known:
            return None
        curve[size] = known[size]
        if entry.sizes.has_levelled(curve):
            break
    return with_curve(curve)
