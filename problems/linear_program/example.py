"""A generated knapsack with its table, for the study of losses where no files are given."""

import numpy as np
import pandas as pd

from inferopt.problems.support.atomic import replacing
from inferopt.problems.support.cache import generated_folder

DAYS, ITEMS, FEATURES = 500, 24, 4


def write_example() -> dict[str, str]:
    """Write both files to the cache, and return the config keys that name them.

    An item's value grows with its weight, which is no feature, and is not linear in the features.
    So a linear model cannot fit it, and the choice of a loss matters.
    """
    rng = np.random.default_rng(0)
    names, weights = [f"item{k}" for k in range(ITEMS)], rng.choice([3, 5, 7], ITEMS)
    features = rng.normal(size=(DAYS, ITEMS, FEATURES))
    features[..., 0] += (weights - 5) / 2
    quality = np.exp(features @ [0.0, 0.3, 0.2, -0.1]) + 0.2 * features[..., 3] ** 2
    values = weights * quality * rng.uniform(0.7, 1.3, (DAYS, ITEMS))

    table = pd.DataFrame(features.reshape(-1, FEATURES).round(4)).add_prefix("feature")
    table["instance"], table["variable"] = np.arange(DAYS).repeat(ITEMS), names * DAYS
    table["objective"] = values.ravel().round(4)
    load = " + ".join(f"{weight} {name}" for weight, name in zip(weights, names, strict=True))
    model = ["Maximize", " + ".join(names), "Subject To", f"{load} <= {weights.sum() // 2}"]
    model += ["Binaries", " ".join(names), "End", ""]

    folder, paths = generated_folder() / "linear_program", {}
    for key, name, text in (
        ("problem.model_file", "generated_knapsack.lp", "\n".join(model)),
        ("problem.data.path", "generated_values.csv", table.to_csv(index=False)),
    ):
        with replacing(folder / name) as temporary:
            temporary.write_text(text, encoding="utf-8", newline="")
        paths[key] = str(folder / name)
    return paths
