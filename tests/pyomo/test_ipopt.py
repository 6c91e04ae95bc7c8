"""Puts the `karush` command in Ipopt's place, under both of Pyomo's interfaces to Ipopt.

Each test has a known answer. The real program must give it too, if its path is in IPOPT:

    KARUSH=target/debug/karush IPOPT=/usr/bin/ipopt python tests/pyomo/test_ipopt.py
"""

import contextlib
import os
import shutil
import tempfile
import unittest
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyomo.environ as pyo  # type: ignore[import-untyped, import-not-found, unused-ignore]
from pyomo.contrib.solver.solvers import ipopt as newer  # type: ignore[import-untyped, import-not-found, unused-ignore]
from test_pyomo import problem_71

KARUSH = str(Path(os.environ.get("KARUSH") or shutil.which("karush") or "karush").resolve())
PROGRAMS = [KARUSH, *([str(Path(os.environ["IPOPT"]).resolve())] if "IPOPT" in os.environ else [])]


def for_each_program(test: Callable[[Any, str], None]) -> Callable[[Any], None]:
    """Runs a test with each executable, in an empty folder."""

    def run(self: Any) -> None:
        for program in PROGRAMS:
            with self.subTest(program), tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                test(self, program)

    return run


def held(sense: int) -> Any:
    """A model whose optimum changes at the rates 2, -6, 6 and 1/2, times `sense`, with the bounds of x, y, z and `floor`."""
    model = pyo.ConcreteModel()
    model.x, model.y, model.z = pyo.Var(bounds=(1, 5)), pyo.Var(bounds=(None, 2)), pyo.Var(bounds=(3, 3))
    model.w = pyo.Var(bounds=(-9, 9))
    model.cost = pyo.Objective(expr=sense * (model.x**2 + (model.y - 5) ** 2 + model.z**2 + model.w**2), sense=sense)
    model.floor = pyo.Constraint(expr=model.w**3 + model.w >= 2)
    return model


def with_suffixes(model: Any) -> Any:
    for side in "LU":
        model.add_component(f"ipopt_z{side}_out", pyo.Suffix(direction=pyo.Suffix.IMPORT))
        model.add_component(f"ipopt_z{side}_in", pyo.Suffix(direction=pyo.Suffix.EXPORT))
    return model


def ending(program: str, **options: object) -> Any:
    """How the older interface says that problem 71 ends."""
    results = pyo.SolverFactory("ipopt", executable=program).solve(problem_71(), options=options, load_solutions=False)
    return results.solver.termination_condition


class OlderInterface(unittest.TestCase):
    @for_each_program
    def test_bound_multipliers(self, program: str) -> None:
        for sense in (1, -1):
            model = with_suffixes(held(sense))
            model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
            pyo.assert_optimal_termination(pyo.SolverFactory("ipopt", executable=program).solve(model))
            lower, upper = model.ipopt_zL_out, model.ipopt_zU_out
            found = [
                lower[model.x],
                upper[model.x],
                upper[model.y],
                lower[model.z],
                lower[model.w],
                model.dual[model.floor],
            ]
            for value, rate in zip(found, [2, 0, -6, 6, 0, 0.5], strict=True):
                self.assertAlmostEqual(value, sense * rate, places=5)

    @for_each_program
    def test_a_warm_start_needs_hardly_an_iteration(self, program: str) -> None:
        model, solver = with_suffixes(problem_71()), pyo.SolverFactory("ipopt", executable=program)
        solver.solve(model)
        model.ipopt_zL_in.update(model.ipopt_zL_out)
        model.ipopt_zU_in.update(model.ipopt_zU_out)
        pushes = {"warm_start_bound_push": 1e-9, "warm_start_mult_bound_push": 1e-9, "mu_init": 1e-9}
        results = solver.solve(model, options={"warm_start_init_point": "yes", "max_iter": 2, **pushes})
        pyo.assert_optimal_termination(results)
        self.assertAlmostEqual(model.ipopt_zL_out[model.x[0]], 1.0878712, places=5)

    @for_each_program
    def test_option_files(self, program: str) -> None:
        limited, optimal = pyo.TerminationCondition.maxIterations, pyo.TerminationCondition.optimal
        self.assertEqual(ending(program, OF_max_iter=1), limited)
        Path("my.opt").write_text("# Few.\nmax_iter 1  # The first setting holds.\nmax_iter 99\ntol 1d-7\n")
        self.assertEqual(ending(program, option_file_name="my.opt", max_iter=99), limited)
        self.assertEqual(ending(program), optimal)
        Path("my.opt").rename("ipopt.opt")
        self.assertEqual(ending(program), limited)
        self.assertEqual(ending(program, OF_max_iter=99), optimal)

    @for_each_program
    def test_any_tolerance(self, program: str) -> None:
        self.assertEqual(ending(program, tol=1, constr_viol_tol=10), pyo.TerminationCondition.optimal)


class NewerInterface(unittest.TestCase):
    def solve(self, program: str, model: Any, **settings: object) -> Any:
        # Pyomo warns of a program that does not call itself Ipopt, as karush does only under that name.
        link = Path("ipopt").absolute()
        if not link.exists():
            link.symlink_to(program)
        solver = newer.Ipopt(executable=str(link))
        self.assertTrue(solver.available())
        return solver.solve(model, raise_exception_on_nonoptimal_result=False, **settings)

    @for_each_program
    def test_reduced_costs_and_duals(self, program: str) -> None:
        for sense in (1, -1):
            model = held(sense)
            with self.assertNoLogs("pyomo", "WARNING"):
                results = self.solve(program, model, solver_options={"print_level": 5})
            self.assertEqual(results.termination_condition.name, "convergenceCriteriaSatisfied")
            self.assertGreater(results.extra_info.iteration_count, 0)
            costs, duals = results.solution_loader.get_reduced_costs(), results.solution_loader.get_duals()
            for value, rate in zip(
                [costs[model.x], costs[model.y], costs[model.w], duals[model.floor]], [2, -6, 0, 0.5], strict=True
            ):
                self.assertAlmostEqual(value, sense * rate, places=5)

    @for_each_program
    def test_the_smaller_time_limit_holds(self, program: str) -> None:
        # The first goes into an option file, and the second among the arguments.
        for wall, cpu in [(1e-12, 100), (100, 1e-12)]:
            results = self.solve(
                program, problem_71(), solver_options={"max_wall_time": wall}, time_limit=cpu, load_solutions=False
            )
            self.assertEqual(results.termination_condition.name, "iterationLimit")

    def test_karush_solves_under_its_own_name_too(self) -> None:
        model = problem_71()
        with self.assertLogs("pyomo", "WARNING") as logs:
            results = newer.Ipopt(executable=KARUSH).solve(model)
        self.assertRegex("".join(logs.output), "Failed parsing Ipopt version")
        self.assertAlmostEqual(results.incumbent_objective, 17.0140173, places=5)
        self.assertNotIn("warning", results.solver_log)


if __name__ == "__main__":
    if len(PROGRAMS) == 1:
        print("SKIPPED: the comparison with the real Ipopt, since IPOPT is not set")
    unittest.main()
