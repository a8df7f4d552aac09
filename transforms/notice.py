"""Something about the records that the user should know."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Notice:
    """A ``warning`` may mean that figures are wrong. A ``note`` says how they were counted."""

    severity: Literal["warning", "note"]
    kind: str
    message: str
