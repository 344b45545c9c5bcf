"""How often the 95 % intervals cover the exact value. The target is 91 to 99 %.

Run by hand from the checkout: python -m tests.benchmarks.intervals [SEEDS]
"""

import sys

import numpy as np
from joblib import Parallel, delayed

from tests.modules.pipeline.exact_models import MODELS


def covers(name, seed):
    known = MODELS[name]
    measures = known.solved(seed)["measures"]
    return [measures[measure]["low"] <= truth <= measures[measure]["high"] for measure, truth in known.truth.items()]


def main(seeds=200):
    for name, known in MODELS.items():
        shares = np.mean(Parallel(-1)(delayed(covers)(name, seed) for seed in range(seeds)), axis=0)
        found = ", ".join(f"{measure} {share:.1%}" for measure, share in zip(known.truth, shares, strict=True))
        print(f"{name}: {found}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
