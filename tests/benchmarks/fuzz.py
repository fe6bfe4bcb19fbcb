"""Fuzz the dispatcher, with bounds checks in its compiled code and with no plain rule to fall back on.

python tests/benchmarks/fuzz.py [REQUESTS [FIRST_SEED]]

It goes on to the next seed until so many requests have been answered: a million, by default. It prints each seed that
fails, and then ends with code 1. A seed that hangs or crashes ends it at once.
"""

import faulthandler
import os
import sys
import traceback
from itertools import count
from pathlib import Path

os.environ |= {"NUMBA_BOUNDSCHECK": "1", "CPSCHED_STRICT": "1"}  # before Numba is imported
sys.path.insert(0, str(Path(__file__).parent.parent))

from cpsched.live.dispatch.warmup import FOR_DISPATCHING
from cpsched.solver.warmup import warm_up
from fuzzing import fuzz, fuzz_tangled, fuzz_unheard

REQUESTS_A_CALL, REQUESTS_A_TANGLE = 400, 40
HANG = 120  # seconds for one seed, which takes about one


def main(requests=1_000_000, first_seed=1000):
    warm_up(FOR_DISPATCHING)
    faulthandler.enable()
    answered, failed = 0, []
    for seed in count(first_seed):
        print(f"\rseed {seed}, after {answered:,} requests", end="", file=sys.stderr, flush=True)
        faulthandler.dump_traceback_later(HANG, exit=True)
        try:
            answered += fuzz(seed, REQUESTS_A_CALL) + fuzz_tangled(seed, REQUESTS_A_TANGLE) + fuzz_unheard(seed)
        except Exception:
            failed.append(seed)
            print(f"\nseed {seed} fails:\n{traceback.format_exc(limit=-2)}", flush=True)
        if answered >= requests or len(failed) == 20:
            break
    print(f"\n{answered:,} requests answered in {seed + 1 - first_seed:,} seeds; failed seeds: {failed or 'none'}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
