"""Sizes far above real use, refused before any memory is taken."""

from geocensor.base.errors import InputError

MAX_WELLS = 1_000_000
MAX_ROWS = 10_000_000
MAX_SHEET_CELLS = 100_000_000
MAX_CELLS = 50_000_000_000
MAX_CLASSES = 1_000
MAX_NNEIB = 1_024
MAX_FOLDS = 1_000
MAX_REALISATIONS = 10_000
MAX_PROPOSALS = 1_000
MAX_UNPACKED_BYTES = 4 * 2**30


def require_at_most(count: float, limit: int, what: str, remedy: str) -> None:
    """Refuse `count` of `what` (a plural) when it passes `limit`."""
    if count > limit:
        raise InputError(f"{count:,.0f} {what} are more than the limit of {limit:,}. {remedy}")
