"""A script: NAME ... For each, it writes one model with PuLP, Pyomo and GLPK, here.

It has a process to itself, as these libraries are slow to import and log to the terminal.
"""

import sys

import pulp
import pyomo.environ as pyomo
import swiglpk as glpk

# The first variable has the name that is tried. The optimum is 20.
GAINS, WEIGHTS, UPPER, CAPACITY = (7, 5, 2), (4, 3, 2), (1, 1, 9), 16.5


def dot(factors, variables):
    return sum(factor * variable for factor, variable in zip(factors, variables, strict=True))


def with_pulp(names, stem):
    model = pulp.LpProblem("site", pulp.LpMaximize)
    kinds = ("Binary", "Binary", "Integer")
    variables = [pulp.LpVariable(*spec) for spec in zip(names, [0] * 3, UPPER, kinds, strict=True)]
    model += dot(GAINS, variables)
    model += dot(WEIGHTS, variables) <= CAPACITY, names[0]
    model.writeLP(f"{stem}.lp")
    model.writeMPS(f"{stem}.mps")


def with_pyomo(names, stem):
    model = pyomo.ConcreteModel()
    for name, upper in zip(names, UPPER, strict=True):
        kind = pyomo.Binary if upper == 1 else pyomo.Integers
        model.add_component(name, pyomo.Var(within=kind, bounds=(0, upper)))
    variables = list(map(model.component, names))
    model.gain = pyomo.Objective(expr=dot(GAINS, variables), sense=pyomo.maximize)
    model.room = pyomo.Constraint(expr=dot(WEIGHTS, variables) <= CAPACITY)
    model.write(f"{stem}.lp", io_options={"symbolic_solver_labels": True})


def with_glpk(names, stem):
    model, columns, weights = glpk.glp_create_prob(), glpk.intArray(4), glpk.doubleArray(4)
    glpk.glp_set_obj_dir(model, glpk.GLP_MAX)
    glpk.glp_add_cols(model, 3)
    glpk.glp_add_rows(model, 1)
    glpk.glp_set_row_bnds(model, 1, glpk.GLP_UP, 0, CAPACITY)
    for k, name in enumerate(names):
        glpk.glp_set_col_name(model, k + 1, name)
        glpk.glp_set_col_bnds(model, k + 1, glpk.GLP_DB, 0, UPPER[k])
        glpk.glp_set_col_kind(model, k + 1, glpk.GLP_IV)
        glpk.glp_set_obj_coef(model, k + 1, GAINS[k])
        columns[k + 1], weights[k + 1] = k + 1, WEIGHTS[k]
    glpk.glp_set_mat_row(model, 1, 3, columns, weights)
    glpk.glp_write_lp(model, None, f"{stem}.lp")
    glpk.glp_write_mps(model, glpk.GLP_MPS_FILE, None, f"{stem}.mps")


if __name__ == "__main__":
    for number, name in enumerate(sys.argv[1:]):
        for write in (with_pulp, with_pyomo, with_glpk):
            write([name, "kiln", "vans"], f"{write.__name__.removeprefix('with_')}{number}")
