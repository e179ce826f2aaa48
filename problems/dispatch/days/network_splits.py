"""Which network files each split draws its days on."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from inferopt.layers.support.arguments import require_int, require_one_of
from inferopt.problems.dispatch.days.network_file import read_network
from inferopt.problems.dispatch.instance import Network, fingerprint
from inferopt.problems.support.errors import InputError

#: The share of the networks, or of a history's days, for validation; and as many for the test.
HELD_OUT = 0.2


@dataclass(frozen=True, kw_only=True)
class NetworkSplit:
    """`configs/problem/dispatch.yaml` explains the keys."""

    split_by: str = "content"
    public_networks: int | None = 80

    def __post_init__(self) -> None:
        require_one_of("split_by", self.split_by, ("content", "name"))
        if self.public_networks is not None:
            require_int("public_networks", self.public_networks)

    def divide(
        self, files: Sequence[Path], final: Sequence[Path] | None, seed: int
    ) -> dict[str, list[Path]]:
        """By split. With fewer than five networks, every split has them all.

        Args:
            files: in order of name.
            final: the networks of the competition's final, which are then the only test networks.
            seed: of the shuffle.
        """
        if final is not None:
            files = files[: self.public_networks]
        if self.split_by == "content":
            files = _distinct(files, final or ())
        files = [files[index] for index in np.random.default_rng(seed).permutation(len(files))]
        if (held := int(HELD_OUT * len(files))) == 0:
            return {"train": files, "val": files, "test": files}
        tested = held if final is None else 0
        return {
            "train": files[held + tested :],
            "val": files[:held],
            "test": files[held : held + tested],
        }


def _distinct(files: Sequence[Path], tested: Sequence[Path]) -> list[Path]:
    """One file for each network that is not a tested one, in an order that ignores names."""
    by_content = {_content(read_network(file)): file for file in reversed(files)}
    for file in tested:
        by_content.pop(_content(read_network(file)), None)
    if not by_content:
        raise InputError(f"every network in {files[0].parent} is also one of the final's")
    return [by_content[content] for content in sorted(by_content)]


def _content(network: Network) -> str:
    """The same for a file that lists the same customers in another order, or by other numbers."""
    durations, customers = network.durations, network.customers
    drives = durations[0, 1:], durations[1:, 0], durations[1:].sum(1), durations[:, 1:].sum(0)
    visits = customers.open, customers.close, customers.demand, customers.service
    rows = np.stack([*drives, *visits], axis=1).astype(np.int64)
    return fingerprint(rows[np.lexsort(rows.T)], network.capacity, network.horizon)
