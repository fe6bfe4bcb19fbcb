"""The dispatcher against the best of the other policies, on the same draws. Nothing in it depends on the clock.

python tests/benchmarks/policies.py INSTANCE.json...

Only the first instance is run under the other conditions.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from statistics import geometric_mean

import cpsched
from cpsched.solver.options import ALL_POLICIES

CONDITIONS = {
    "30% noise, queues": {"noise": 0.3, "yard_cranes": 1},
    "10% noise, queues": {"noise": 0.1, "yard_cranes": 1},
    "30% noise, no queues": {"noise": 0.3},
    "30% noise, queues, drives 25% slower": {"noise": 0.3, "yard_cranes": 1, "slow": 1.25},
}
RUNS, FIRST_SEED = 4, 500  # tuning used seeds below 10, and generated calls

if __name__ == "__main__":
    with ProcessPoolExecutor() as executor:
        for name, conditions in CONDITIONS.items():
            ratios = []
            for path in sys.argv[1:] if name == "30% noise, queues" else sys.argv[1:2]:
                call = cpsched.read_instance(path, yard_cranes=conditions.get("yard_cranes"))
                plan = cpsched.solve(call, work_limit=3, workers=2).plan
                table = cpsched.simulate(
                    call, plan, policies=ALL_POLICIES, runs=RUNS, seed=FIRST_SEED, executor=executor, **conditions
                ).set_index("policy")
                ratios.append(table.objective["dispatcher"] / table.objective.drop("dispatcher").min())
                shown = table[["objective", "objective_ci", "moves_per_hour", "empty"]].round(1)
                print(f"{call.name}, {name}: ratio {ratios[-1]:.3f}\n{shown}", flush=True)
            print(f"{name}: geometric mean {geometric_mean(ratios):.3f}, worst {max(ratios):.3f}\n", flush=True)
