"""The two steps of a link that kernels share with Python, where they take numbers or arrays."""

from typing import Any

from covmap.core.jit import inline


@inline
def received_dbm(lossless_dbm: Any, path_loss_db: Any, pattern_loss_db: Any) -> Any:
    """The level at a receiver, from the one that it would have in the main beam without any loss."""
    return lossless_dbm - path_loss_db - pattern_loss_db


@inline
def covers(level_dbm: Any, fade_margin_db: Any, sensitivity_dbm: Any) -> Any:
    return level_dbm - fade_margin_db >= sensitivity_dbm
