"""The columns that ilnet itself added to a file, which may be read again."""

from collections.abc import Sequence

OWN_SUFFIX = "_input"  # marks a column of the file that had a result's name
PREDICTED = (9,)  # the rank of a prediction's header, which is behind any other

_OF_ESTIMATES = frozenset(["status", "note", "measured"])


def predicted_labels(labels: Sequence[object]) -> set[str]:
    """Those that `properties` and `screen` write in the form NAME, NAME_low and NAME_high.

    The other commands write NAME_pred, and NAME beside it is the measurement.
    """
    texts = {label for label in labels if isinstance(label, str)}
    if not texts >= _OF_ESTIMATES:
        return set()
    bounded = {label for label in texts if {f"{label}_low", f"{label}_high"} <= texts}
    return {name for name in bounded if f"{name}_pred" not in texts or name + OWN_SUFFIX in texts}
