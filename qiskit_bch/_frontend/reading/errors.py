"""The error that every part of the reader raises."""

from collections.abc import Sequence

_LONGEST_QUOTE = 60
_MOST_KEYS_LISTED = 50


class ReadError(ValueError):
    """A cause and, where there is one, its line. The caller adds the name of the file."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


def quote(text: str) -> str:
    """Show a piece of the file: short, on one line and with control characters escaped."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def ask_for_key(
    keys: Sequence[str], given: str | None = None, line: int | None = None
) -> ReadError:
    """List the keys to choose from. Those that contain a wrong ``given`` key come first."""
    if given is not None:
        keys = sorted(keys, key=lambda key: given not in key)
    listed = ", ".join(repr(key[:200]) for key in keys[:_MOST_KEYS_LISTED])
    if len(keys) > _MOST_KEYS_LISTED:
        listed += f" and {len(keys) - _MOST_KEYS_LISTED} more"
    problem = "several entries could hold terms" if given is None else f"no key {quote(given)}"
    return ReadError(f"{problem}; set the 'key' option to one of {listed}", line)
