"""The circular search on generated sections, beside brute force. 2,000 sections take about 45 minutes on two cores.

python benchmarks/search.py [SECTIONS]
"""

import sys
from concurrent.futures import ProcessPoolExecutor

from common import CONFIGS, machine, row, table

sys.path.append(str(CONFIGS.with_name("tests")))

# isort: split
import numpy as np
from generated import brute_force, generated, nudged, padded
from helpers import moved

import slopedist as sd
from slopedist.assembly._limit_equilibrium import SearchModelBuilder

FIRST_SEED = 10_000  # none of these sections is among the tests
STANDING = 0.3  # a section with a lower FS, such as a vertical face of sand, is no slope that anyone would analyse
COMPARISONS = ["Brute force", "Mirrored", "Padded to 11 times its length", "A boundary moved by 1 mm"]


def compare(seed):
    """FS by the search, and then by each comparison."""
    SearchModelBuilder.notes = lambda *_: []  # the further searches behind the warnings do not change FS
    study = generated(seed)
    alike = [sd.check(other).fs for other in (moved(study, flip=-1), padded(study), nudged(study))]
    return sd.check(study).fs, brute_force(study)[0], *alike


def main(count):
    seeds = np.arange(FIRST_SEED, FIRST_SEED + count)
    with ProcessPoolExecutor() as processes:
        fs, *others = np.transpose(list(processes.map(compare, seeds.tolist(), chunksize=5)))
    standing = fs > STANDING
    machine()
    print(f"{count:,} sections, of which {standing.sum():,} have an FS over {STANDING}")
    table("Against", "Misses by over 1%", f"Of those, with FS over {STANDING}", "The worst of these", "Their seeds")
    for name, other in zip(COMPARISONS, others, strict=True):
        excess = (fs + 1e-9) / (other + 1e-9) - 1
        error = excess if name == "Brute force" else np.abs(excess)
        missed = error > 0.01
        row(name, missed.sum(), (missed & standing).sum(), f"{error[standing].max():.2%}", seeds[missed & standing])
    print(f"\nThe search is over 1% under brute force on {np.sum(fs < 0.99 * others[0])} sections.")
    print(f"It is over 0.1% above it on {np.sum(standing & (fs > 1.001 * others[0]))} that stand.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
