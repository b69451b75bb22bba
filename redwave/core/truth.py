"""True and false as people and programs write them, in cells, settings and the environment."""

from __future__ import annotations

from typing import Any

_WORDS = {
    **dict.fromkeys(["true", "t", "yes", "y", "on", "1", "1.0"], True),
    **dict.fromkeys(["false", "f", "no", "n", "off", "0", "0.0"], False),
}


def truth(value: Any) -> bool | None:
    """What a word, a number or a bool says, in any case; None if it is neither true nor false."""
    return _WORDS.get(str(value).strip().lower())
