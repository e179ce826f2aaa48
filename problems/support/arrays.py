"""Users' .npy files, which are never unpickled."""

from pathlib import Path
from tokenize import TokenError

import numpy as np

from inferopt.problems.support.errors import InputError


def open_array(path: Path) -> np.ndarray:
    """Memory-map a .npy file of numbers."""
    if not is_npy(path):
        raise InputError(f"{path} is not a NumPy .npy file; save one array with numpy.save")
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, SyntaxError, TokenError) as error:
        reason = "holds Python objects" if "object" in str(error) else "is truncated or damaged"
        raise InputError(f"{path} {reason} ({error})") from error
    if array.dtype.kind not in "buif":
        raise InputError(f"{path} must hold real numbers, not {array.dtype}")
    return np.asarray(array)


def is_npy(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(np.lib.format.MAGIC_PREFIX)) == np.lib.format.MAGIC_PREFIX
