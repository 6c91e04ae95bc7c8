"""Drives the `karush` command from Pyomo.

Run with the command's path in KARUSH, or with the command on the PATH:

    KARUSH=target/debug/karush python tests/pyomo/test_pyomo.py
"""

import math
import os
import unittest
from pathlib import Path
from typing import Any

import pyomo.environ as pyo  # type: ignore[import-untyped, import-not-found, unused-ignore]

ENDINGS = pyo.TerminationCondition


def solve(model: Any, **options: object) -> Any:
    """Solves `model`, loads an optimal result into it, and returns the solver's account."""
    solver = pyo.SolverFactory("asl:karush")
    results = solver.solve(model, options=options, load_solutions=False, symbolic_solver_labels=True)
    if pyo.check_optimal_termination(results):
        model.solutions.load_from(results)
    return results.solver


def problem_71() -> Any:
    """Hock and Schittkowski's problem 71."""
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    model.cost = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    model.volume = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= 25)
    model.sphere = pyo.Constraint(expr=sum(x[j] ** 2 for j in x) == 40)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    return model


def plane() -> Any:
    """A model with two free variables and nothing else."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=0.5)
    model.y = pyo.Var(initialize=0.25)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


class PyomoTest(unittest.TestCase):
    def assert_solves(self, model: Any, expected: list[tuple[Any, float]], **options: object) -> None:
        self.assertEqual(solve(model, **options).termination_condition, ENDINGS.optimal)
        for expression, value in expected:
            self.assertAlmostEqual(pyo.value(expression), value, places=5)

    def test_the_solver_is_found_with_its_version(self) -> None:
        solver = pyo.SolverFactory("asl:karush")
        self.assertTrue(solver.available())
        self.assertGreaterEqual(solver.version()[:2], (0, 1))

    def test_optimal_with_duals(self) -> None:
        model = problem_71()
        # The second solve is sent the duals of the first.
        for _ in range(2):
            self.assert_solves(model, [(model.cost, 17.0140173), (model.x[1], 4.7429996)])
            self.assertAlmostEqual(model.dual[model.volume], 0.5522937, places=5)
            self.assertAlmostEqual(model.dual[model.sphere], -0.1614686, places=5)

    def test_maximised_with_duals(self) -> None:
        # With x + 2 y <= b the greatest product is b^2 / 8, which grows at the rate b / 4.
        model = plane()
        model.x.setlb(0)
        model.area = pyo.Objective(expr=model.x * model.y, sense=pyo.maximize)
        model.fence = pyo.Constraint(expr=model.x + 2 * model.y <= 12)
        self.assert_solves(model, [(model.x, 6), (model.y, 3), (model.area, 18)])
        self.assertAlmostEqual(model.dual[model.fence], 3, places=5)

    def test_infeasible_with_the_names_in_conflict(self) -> None:
        model = plane()
        model.cost = pyo.Objective(expr=model.x**2 + model.y)
        model.disc = pyo.Constraint(expr=model.x**2 + model.y**2 <= 1)
        model.far = pyo.Constraint(expr=model.x + model.y >= 3)
        account = solve(model)
        self.assertEqual(account.termination_condition, ENDINGS.infeasible)
        self.assertRegex(account.message, "In conflict.*(disc|far)")

    def test_unbounded(self) -> None:
        model = plane()
        model.cost = pyo.Objective(expr=-model.x - model.y)
        model.wedge = pyo.Constraint(expr=model.x <= model.y)
        self.assertEqual(solve(model).termination_condition, ENDINGS.unbounded)

    def test_limits(self) -> None:
        self.assertEqual(solve(problem_71(), max_iter=1).termination_condition, ENDINGS.maxIterations)
        self.assertRegex(solve(problem_71(), max_wall_time=0).message, "time limit")

    def test_options_written_for_ipopt(self) -> None:
        model = problem_71()
        options = {"tol": 1e-9, "print_level": 5, "hessian_approximation": "limited-memory", "mu_strategy": "adaptive"}
        self.assert_solves(model, [(model.cost, 17.0140173)], **options)

    def test_named_expressions_conditions_and_sizes(self) -> None:
        model = plane()
        model.shared = pyo.Expression(expr=pyo.exp(model.x) + 2 * model.y)
        bowl = pyo.Expr_if(IF=model.x >= 0, THEN=(model.x - 1) ** 2, ELSE=1 - 2 * model.x)
        model.cost = pyo.Objective(expr=bowl + (model.shared - 3) ** 2 + (abs(model.y + 5) - 5 - model.y) ** 2)
        model.limit = pyo.Constraint(expr=model.shared <= 10)
        self.assert_solves(model, [(model.x, 1), (model.y, (3 - math.e) / 2)])

    def test_equations_with_no_objective(self) -> None:
        model = plane()
        model.circle = pyo.Constraint(expr=model.x**2 + model.y**2 == 25)
        model.line = pyo.Constraint(expr=3 * model.x == 4 * model.y)
        self.assert_solves(model, [(model.x, 4), (model.y, 3)])

    def test_integer_variables_are_refused_by_name(self) -> None:
        model = plane()
        model.trucks = pyo.Var(domain=pyo.NonNegativeIntegers)
        model.cost = pyo.Objective(expr=model.x**2 + model.y**2 + model.trucks)
        with self.assertLogs("pyomo.opt") as logs, self.assertRaisesRegex(Exception, "did not exit normally"):
            solve(model)
        self.assertRegex("".join(logs.output), "integer variables are not supported.*`trucks`")


if __name__ == "__main__":
    if "KARUSH" in os.environ:
        os.environ["PATH"] = f"{Path(os.environ['KARUSH']).resolve().parent}{os.pathsep}{os.environ['PATH']}"
    unittest.main()
