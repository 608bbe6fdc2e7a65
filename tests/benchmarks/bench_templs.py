"""`tempcore templs` on the real record, from the raw files to every output file.

Set TEMPCORE_REAL_DATA to the folder that holds GHCN's tarball and ERSST's sst.mnmean.nc.
Each weighting runs with nothing stored, and then again with its stored weights.
"""

import os
import sys
import tempfile
from pathlib import Path

from harness import TEMPCORE, measure, print_table

from tempcore.templs import METHODS


def main():
    if not (folder := os.environ.get("TEMPCORE_REAL_DATA")):
        sys.exit(__doc__)
    land = (*TEMPCORE, "templs", Path(folder) / "ghcnm.tavg.latest.qcu.tar.gz")
    both = (*land, "--sst", Path(folder) / "sst.mnmean.nc")
    runs = {}
    with tempfile.TemporaryDirectory() as scratch:
        out = ("--out", Path(scratch) / "out")
        uncompiled = {"NUMBA_CACHE_DIR": str(Path(scratch) / "numba")}
        runs["fem, first run after installing"] = measure(*both, *out, env=uncompiled)
        for method in METHODS:
            chosen = ("--method", method, *out)
            measure(*TEMPCORE, "templs", "demo", "--start", 2020, *chosen)  # compiles the loops
            for state in ("nothing stored", "stored weights"):
                runs[f"{method}, {state}"] = measure(*both, *chosen, cache=Path(scratch) / method)
        runs["fem, land alone, all years"] = measure(*land, *out)
        runs["fem, with --uncertainty"] = measure(*both, "--uncertainty", *out)
    print_table(runs)


if __name__ == "__main__":
    main()
