"""A script: MODEL JSON. It has a process to itself, as highspy and OR-Tools can clash in one."""

import json
import sys
from pathlib import Path

import highspy


def main(source: str, destination: str) -> None:
    """Write the model in the file `source` as JSON, or exit with status 1."""
    highs = highspy.Highs()
    # The least that HiGHS allows. It warns of smaller coefficients, and the file is then refused.
    highs.setOptionValue("small_matrix_value", 1e-12)
    if highs.readModel(source) == highspy.HighsStatus.kError:
        sys.exit(1)
    highs.ensureColwise()
    lp = highs.getLp()
    found = {
        "names": list(lp.col_names_),
        "row_names": list(lp.row_names_),
        "maximise": lp.sense_ == highspy.ObjSense.kMaximize,
        "offset": lp.offset_,
        "costs": list(lp.col_cost_),
        "bounds": [list(lp.col_lower_), list(lp.col_upper_)],
        "row_bounds": [list(lp.row_lower_), list(lp.row_upper_)],
        "kinds": [kind.name for kind in lp.integrality_],
        "matrix": [list(getattr(lp.a_matrix_, part)) for part in ("value_", "index_", "start_")],
        "quadratic": highs.getModel().hessian_.dim_ > 0,
    }
    Path(destination).write_text(json.dumps(found), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
