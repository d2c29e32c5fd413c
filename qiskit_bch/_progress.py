"""Progress bars for long loops: shown in a terminal or notebook, silent in a pipe."""

import sys
import threading
from collections.abc import Collection, Iterable
from typing import TypeVar

Item = TypeVar("Item")

_DELAY = 0.5  # Seconds. A loop that ends sooner shows nothing.


def progress(items: Collection[Item], description: str) -> Iterable[Item]:
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not watched or len(items) < 2 or threading.current_thread() is not threading.main_thread():
        return items
    from tqdm import tqdm

    return tqdm(items, desc=description, delay=_DELAY, leave=False)
