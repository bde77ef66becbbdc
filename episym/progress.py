"""A progress bar for long work, shown only where a person is watching."""

import sys
from typing import Any


def progress_bar(total: int | None, unit: str, wanted: bool = True) -> Any:
    """Return a tqdm bar, which appears after a second in a terminal or a notebook."""
    from tqdm.auto import tqdm

    watched = "ipykernel" in sys.modules or sys.stderr is not None and sys.stderr.isatty()
    hidden = not (wanted and watched)
    large = total is None or total > 9999
    return tqdm(total=total, unit=unit, unit_scale=large, delay=1, leave=False, disable=hidden)
