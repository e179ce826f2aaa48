"""The warning that an exact oracle's answer was not the best."""

import warnings

from inferopt.layers.oracles.oracle import Oracle

#: The share of the objective's size by which an exact solver may fall short, as MILP solvers do.
USUAL_GAP = 1e-3


class BeatenOracleWarning(RuntimeWarning):
    """A known solution scores higher than the answer of an oracle that is declared exact."""


def warn_of_beaten(oracle: Oracle, where: str, score: float, rival_score: float) -> None:
    """Warns only once for each oracle, and never for a heuristic."""
    if oracle.exact and not oracle.was_beaten:
        oracle.was_beaten = True
        warnings.warn(
            f"{where}the answer of oracle {oracle.name} scores {score:.4g}, but a known solution "
            f"scores {rival_score:.4g}. Oracles must maximise θᵀy. If yours minimises, wrap it in "
            "Minimizer and pass θ = −cost; if it is a heuristic, declare exact=False; otherwise, "
            "check that targets are feasible",
            BeatenOracleWarning,
            stacklevel=3,
        )
