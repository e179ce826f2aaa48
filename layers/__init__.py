"""Combinatorial solvers as PyTorch layers and losses."""

from inferopt.layers.core.distribution import Distribution
from inferopt.layers.core.penalties import half_square_norm, negative_entropy
from inferopt.layers.losses.adjacent_vertices import AdjacentVertexLoss
from inferopt.layers.losses.cone import ConeLoss
from inferopt.layers.losses.contrastive import ContrastiveLoss
from inferopt.layers.losses.expected_cost import ExpectedCostLoss
from inferopt.layers.losses.fenchel_young import FenchelYoungLoss
from inferopt.layers.losses.imitation import ImitationLoss
from inferopt.layers.losses.knn_targets import knn_targets
from inferopt.layers.losses.perturbation_gradient import PerturbationGradientLoss
from inferopt.layers.losses.pushforward import Pushforward
from inferopt.layers.losses.ranking import RankingLoss
from inferopt.layers.losses.spo_plus import SPOPlusLoss
from inferopt.layers.losses.squared_error import ObjectiveMSELoss, SolutionMSELoss
from inferopt.layers.losses.structured_svm import StructuredSVMLoss
from inferopt.layers.oracles.beaten import BeatenOracleWarning
from inferopt.layers.oracles.cached import CachedOracle
from inferopt.layers.oracles.oracle import Oracle, OracleError
from inferopt.layers.oracles.parallel import ParallelOracle
from inferopt.layers.oracles.polytope import Polytope
from inferopt.layers.oracles.pyepo_model import PyEPOOracle
from inferopt.layers.oracles.wrappers import FunctionOracle, Minimizer, as_oracle
from inferopt.layers.perturbation.perturbed_additive import PerturbedAdditive
from inferopt.layers.perturbation.perturbed_multiplicative import PerturbedMultiplicative
from inferopt.layers.perturbation.perturbed_oracle import PerturbedOracle
from inferopt.layers.regularization.permutahedron import Ranking, SoftRank, SoftSort
from inferopt.layers.regularization.regularized_generic import (
    ConvergenceWarning,
    RegularizedGeneric,
)
from inferopt.layers.regularization.simplex import SoftArgmax, SparseArgmax, one_hot_argmax
from inferopt.layers.surrogates import IdentityRelaxation, ImplicitMLE, Interpolation

__all__ = [
    "AdjacentVertexLoss",
    "BeatenOracleWarning",
    "CachedOracle",
    "ConeLoss",
    "ContrastiveLoss",
    "ConvergenceWarning",
    "Distribution",
    "ExpectedCostLoss",
    "FenchelYoungLoss",
    "FunctionOracle",
    "IdentityRelaxation",
    "ImitationLoss",
    "ImplicitMLE",
    "Interpolation",
    "Minimizer",
    "ObjectiveMSELoss",
    "Oracle",
    "OracleError",
    "ParallelOracle",
    "PerturbationGradientLoss",
    "PerturbedAdditive",
    "PerturbedMultiplicative",
    "PerturbedOracle",
    "Polytope",
    "Pushforward",
    "PyEPOOracle",
    "Ranking",
    "RankingLoss",
    "RegularizedGeneric",
    "SPOPlusLoss",
    "SoftArgmax",
    "SoftRank",
    "SoftSort",
    "SolutionMSELoss",
    "SparseArgmax",
    "StructuredSVMLoss",
    "as_oracle",
    "half_square_norm",
    "knn_targets",
    "negative_entropy",
    "one_hot_argmax",
]
