"""The one error that bad input raises."""

from collections.abc import Collection


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


def require_choice(option: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not among an option's choices."""
    if value not in choices:
        raise InputError(f"{option} cannot be {value!r}. Choose one of: {', '.join(choices)}.")
