"""Every figure beside its baseline: python -m benchmarks.run [PART]..."""

import sys

from benchmarks.browser import browser, crowd, memory, uploads
from benchmarks.core import curve, reports, searches, verdicts
from benchmarks.errors import errors
from benchmarks.files import files
from benchmarks.r_files import r_files

_ALL = (curve, errors, searches, verdicts, reports, files, r_files, browser, crowd, memory, uploads)
PARTS = {part.__name__: part for part in _ALL}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no part {min(unknown)}. Choose from: {', '.join(PARTS)}.")
    for chosen in sys.argv[1:] or PARTS:
        PARTS[chosen]()
