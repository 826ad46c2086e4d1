"""The error, calls and coverage of the default method on problems with known answers, and the known optima.

python benchmarks/reliability.py [reference] [awkward] [optima]

Exits with 1 if a figure misses its limit.
"""

import sys
from pathlib import Path

import numpy as np

from rbdo import reliability

MOST_CALLS = 200_000


def probabilities(problems, seeds, most_error, least_covered):
    print(f"\n| Problem | Pf | Method | Mean error | Worst error | Interval | Most calls | Covered of {seeds} | |")
    print("|---" * 9 + "|")
    passed = []
    for name, problem in problems.items():
        found = [reliability.failure_probability(problem.limit_state, problem.variables, seed) for seed in range(seeds)]
        errors = np.array([each.value / problem.pf - 1 for each in found])
        reach = np.median([each.interval[1] / each.value - 1 for each in found])
        covered = sum(each.interval[0] <= problem.pf <= each.interval[1] for each in found)
        calls, methods = max(each.calls for each in found), ", ".join(sorted({each.method for each in found}))
        passed.append(abs(errors).max() <= most_error and calls <= MOST_CALLS and covered >= least_covered)
        print(
            f"| {name} | {problem.pf:.3g} | {methods} | {errors.mean():+.1%} | {abs(errors).max():.1%} | ±{reach:.1%} "
            f"| {calls:,} | {covered} | {'' if passed[-1] else 'MISS'} |",
            flush=True,
        )
    return all(passed)


def optima(problems, seeds):
    print(f"\n| Problem | Method | Known cost | Cost error | Largest checked Pf / target | Feasible of {seeds} | |")
    print("|---" * 7 + "|")
    passed = []
    for name, problem in problems.items():
        for method, known in (("form", problem.by_form), ("sampling", problem.by_sampling)):
            found = [
                reliability.optimize_design(**problem.arguments, method=method, seed=seed) for seed in range(seeds)
            ]
            errors = np.array([each.cost / known - 1 for each in found])
            worst = max(check.value for each in found for check in each.probabilities) / problem.arguments["target"]
            feasible = sum(each.feasible for each in found)
            # The optimum by FORM need not meet the true target.
            passed.append(abs(errors).max() <= 0.005 and (method == "form" or feasible == seeds))
            print(
                f"| {name} | {method} | {known} | {errors.min():+.2%} to {errors.max():+.2%} | {worst:.2f} "
                f"| {feasible} | {'' if passed[-1] else 'MISS'} |",
                flush=True,
            )
    return all(passed)


def main():
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from reliability_problems import AWKWARD, DESIGNS, REFERENCE

    parts = {
        "reference": lambda: probabilities(REFERENCE, seeds=100, most_error=0.15, least_covered=88),
        "awkward": lambda: probabilities(AWKWARD, seeds=20, most_error=0.3, least_covered=16),
        "optima": lambda: optima(DESIGNS, seeds=10),
    }
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    passed = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
