"""What a subcommand hands back to be printed."""

from typing import Any, NamedTuple


class Outcome(NamedTuple):
    """One result, as ``text`` for people and as ``data`` for ``--json``."""

    text: str
    data: dict[str, Any]
    holds: bool = True
