"""A progress bar for work that is usually quick, and now and then is not."""

import sys
from typing import Any

from tqdm import tqdm

SILENT_SECONDS = 2.0


def patient_bar(activity: str, unit: str) -> Any:
    """It appears only after a while, and only where someone is watching. Set its `total`."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(
        desc=activity,
        unit=f" {unit}",
        unit_scale=True,
        delay=SILENT_SECONDS,
        leave=False,
        disable=not watched,
    )
