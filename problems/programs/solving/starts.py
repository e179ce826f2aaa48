"""What each instance's last solve ended with: a basis, or for a MILP a solution."""

import hashlib
from collections.abc import Mapping, Sequence

import numpy as np

#: Of one solver's starts. A basis takes a byte for each variable and row.
MAX_BYTES = 64 * 2**20
_KEY_BYTES = 16
# What a key and an array take in a dict, besides their content.
_OVERHEAD = 250


def key_of(content: bytes) -> bytes:
    """From whatever tells an instance apart."""
    return hashlib.sha256(content).digest()[:_KEY_BYTES]


class Starts:
    """Once it is full, new instances get no place.

    Training goes round all of them, so dropping the oldest would drop each just before its turn.
    """

    def __init__(self) -> None:
        self._of: dict[bytes, np.ndarray] = {}

    def get(self, key: bytes) -> np.ndarray | None:
        """The instance's own, if it has one. Another's would be no better than none."""
        return self._of.get(key)

    def put(self, key: bytes, start: np.ndarray) -> None:
        """Keep it, if there is room."""
        if key in self._of or (len(self._of) + 1) * (start.nbytes + _OVERHEAD) <= MAX_BYTES:
            self._of[key] = start

    def to_arrays(self) -> dict[str, np.ndarray]:
        """For `restore`."""
        if not self._of:
            return {}
        keys = np.frombuffer(b"".join(self._of), np.uint8).reshape(-1, _KEY_BYTES)
        return {"keys": keys.copy(), "starts": np.array(list(self._of.values()))}

    def restore(self, arrays: Mapping[str, Sequence[np.ndarray] | np.ndarray]) -> None:
        """Hold these and no others."""
        pairs = zip(arrays.get("keys", ()), arrays.get("starts", ()), strict=True)
        self._of = {key.tobytes(): start.copy() for key, start in pairs}
