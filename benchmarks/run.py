"""Every figure beside its baseline: python -m benchmarks.run [PART]..."""

import sys

from benchmarks.binary import binary
from benchmarks.browser import browser, crowd, memory, slider, uploads
from benchmarks.core import curve, reports, searches, verdicts
from benchmarks.counts import count_errors, counts
from benchmarks.errors import errors
from benchmarks.files import files
from benchmarks.looks import looks
from benchmarks.r_files import r_files
from benchmarks.sobol import sobol
from benchmarks.survival import survival, survival_errors
from benchmarks.visits import visits
from benchmarks.words import words

_COMPUTING = (
    curve,
    sobol,
    errors,
    searches,
    looks,
    visits,
    binary,
    survival,
    survival_errors,
    counts,
    count_errors,
    verdicts,
    reports,
    files,
    r_files,
)
PARTS = {
    part.__name__: part for part in (*_COMPUTING, browser, slider, crowd, memory, uploads, words)
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no part {min(unknown)}. Choose from: {', '.join(PARTS)}.")
    for chosen in sys.argv[1:] or PARTS:
        PARTS[chosen]()
