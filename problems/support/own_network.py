"""A user's network, fitted to the place of a built-in one."""

from collections.abc import Callable, Iterable

from torch import Tensor, nn

from inferopt.problems.support.errors import InputError


class OwnNetwork(nn.Module):
    """Its `inner` module always gets a batch, even of one instance.

    Args:
        inner: the user's.
        before: turns a batch of the problem's features into what it gets.
        after: turns what it returns into what the problem expects.
        sizes: the `in_features` and `out_features` that it was made with, if it asked for them.
    """

    def __init__(
        self,
        inner: nn.Module,
        before: Callable[[Tensor], Tensor],
        after: Callable[[Tensor], Tensor],
        sizes: dict[str, int],
    ) -> None:
        super().__init__()
        self.inner, self.before, self.after, self.sizes = inner, before, after, sizes

    def fit_features(self, features: Iterable[Tensor]) -> None:
        """A network that scales its features may define this too, and gets each instance's."""
        if callable(fit := getattr(self.inner, "fit_features", None)):
            fit(self.before(one[None])[0] for one in features)

    def forward(self, features: Tensor) -> Tensor:
        output = self.inner(self.before(features))
        if not isinstance(output, Tensor):
            name, kind = type(self.inner).__name__, type(output).__name__
            raise InputError(f"the network {name} must return a tensor, and returned a {kind}")
        return self.after(output)
