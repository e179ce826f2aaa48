"""Small, badly scaled models, their LP and MPS files, and their optima by brute force."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import numpy as np
from scipy import sparse

from inferopt.problems.programs.model_files.program import Program


def program_of(gains, matrix, row_bounds, bounds, integer):
    names, rows = [f"x{k}" for k in range(len(gains))], [f"r{k}" for k in range(len(matrix))]
    arrays = np.array(bounds, float), np.array(row_bounds, float), np.array(integer, bool)
    return Program(names, rows, 1, 0.0, gains, *arrays, sparse.csr_matrix(matrix))


@dataclass
class Model:
    """Maximise gains · x under matrix · x ≤ limits. All variables but the last are binary."""

    gains: np.ndarray
    matrix: np.ndarray
    limits: np.ndarray
    last_upper: float

    @property
    def names(self):
        return [f"x{k}" for k in range(len(self.gains))]

    def optimum(self):
        """In exact arithmetic: for each choice of the binaries, the last variable has a range."""
        exact = np.vectorize(Fraction, otypes=[object])
        gains, matrix, limits = exact(self.gains), exact(self.matrix), exact(self.limits)
        values = []
        for bits in product([0, 1], repeat=len(gains) - 1):
            room = list(zip(limits - matrix[:, :-1] @ bits, matrix[:, -1], strict=True))
            lower = max([0, *(left / a for left, a in room if a < 0)])
            upper = min([Fraction(self.last_upper), *(left / a for left, a in room if a > 0)])
            if lower <= upper and all(left >= 0 for left, a in room if a == 0):
                values.append(gains[:-1] @ bits + max(gains[-1] * lower, gains[-1] * upper))
        return float(max(values)) if values else None

    def as_program(self):
        row_bounds = [np.full(len(self.limits), -np.inf), self.limits]
        bounds = [[0] * 6, [1] * 5 + [self.last_upper]]
        return program_of(self.gains, self.matrix, row_bounds, bounds, np.arange(6) < 5)

    def as_lp(self):
        def terms(row):
            return " ".join(f"{a:+.17g} {x}" for a, x in zip(row, self.names, strict=True))

        rows = [
            f" r{k}: {terms(row)} <= {self.limits[k]:.17g}" for k, row in enumerate(self.matrix)
        ]
        ending = ["Bounds", f" {self.names[-1]} <= {self.last_upper:.17g}", "Binaries"]
        lines = ["Maximize", f" obj: {terms(self.gains)}", "Subject To", *rows, *ending]
        return "\n".join([*lines, " " + " ".join(self.names[:-1]), "End"])

    def as_mps(self):
        rows = range(len(self.limits))
        lines = ["NAME m", "OBJSENSE MAXIMIZE", "ROWS", " N obj", *(f" L r{k}" for k in rows)]
        lines.append("COLUMNS")
        for name, gain, column in zip(self.names, self.gains, self.matrix.T, strict=True):
            lines.append(f" {name} obj {gain:.17g}")
            lines += [f" {name} r{k} {column[k]:.17g}" for k in rows if column[k]]
        lines += ["RHS", *(f" R r{k} {self.limits[k]:.17g}" for k in rows), "BOUNDS"]
        lines += [f" BV B {name}" for name in self.names[:-1]]
        return "\n".join([*lines, f" UP B {self.names[-1]} {self.last_upper:.17g}", "ENDATA"])


def random_model(seed):
    rng = np.random.default_rng(seed)
    size = 6
    gains = rng.integers(-20, 21, size).astype(float)
    matrix = rng.integers(-3, 10, (3, size)) * (rng.random((3, size)) < 0.7).astype(float)
    limits = rng.integers(0, 15, 3) + 0.5
    if rng.random() < 0.6:  # the last variable needs a binary to be on, and is in demand
        switch, demand = np.zeros((2, size))
        switch[rng.choice(size - 1, 2, replace=False)] = -(10.0 ** rng.integers(5, 11))
        switch[-1], demand[-1] = 1, -1
        gains[switch < 0] = -rng.integers(5, 100, 2)
        matrix[:, -1] *= rng.random() < 0.3
        matrix = np.vstack([matrix, switch, demand])
        limits = np.append(limits, [0, -rng.choice([0, 1 / 128, 21 / 16])])
    if rng.random() < 0.3:  # a row that a binary lifts
        column, big = rng.integers(size - 1), 10.0 ** rng.integers(5, 10)
        matrix[0, column], limits[0] = big, limits[0] + big
    if rng.random() < 0.5:  # a large penalty for relaxing a row
        column = rng.integers(size)
        gains[column], matrix[1, column] = -(10.0 ** rng.integers(6, 13)), -5
    scales = 2.0 ** (rng.integers(-33, 10, len(limits)) * (rng.random(len(limits)) < 0.4))
    upper = float(rng.choice([7, 1e4]))
    return Model(
        gains * 10.0 ** rng.integers(-9, 4), matrix * scales[:, None], limits * scales, upper
    )
