"""A digest of a user's instance, which is the same in every process."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from torch import Tensor


def fingerprint(value: Any) -> str:
    """Values that differ have different fingerprints. One that cannot be pickled raises."""
    digest = hashlib.blake2b(digest_size=16)
    for part in _parts(value):
        digest.update(len(part).to_bytes(8) + part)
    return digest.hexdigest()


def _parts(value: Any) -> Iterator[bytes]:
    yield type(value).__name__.encode()
    if isinstance(value, Tensor) and not value.is_sparse:
        value = value.detach().cpu()
        value = (value.double() if value.is_floating_point() else value).numpy()
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        # Its fields alone, as what it has derived and kept may change from one call to the next.
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    elif isinstance(value, Mapping):
        value = list(value.items())

    if type(value) in (type(None), bool, int, float, str, bytes):
        yield repr(value).encode()
    elif type(value) is np.ndarray and not value.dtype.hasobject:
        yield from (f"{value.dtype}{value.shape}".encode(), value.tobytes())
    elif isinstance(value, list | tuple):
        yield str(len(value)).encode()
        for item in value:
            yield from _parts(item)
    else:
        import joblib

        yield joblib.hash(value, "sha1").encode()
