"""Questions to a stored result, from the start of Python to every output file."""

import argparse
import tempfile
from pathlib import Path

from harness import TEMPCORE, measure, print_table

from tempcore.io.saved import result_file

QUESTIONS = {
    "Germany": "extract --region Germany",
    "Madrid": "extract --place Madrid --absolute",
    "Russia's winters": "extract --region Russia --season DJF",
    "All countries": "extract --region countries",
    "The latest month's report": "report",
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("result", help="a result.nc, or its folder")
    file = result_file(parser.parse_args().result)
    with tempfile.TemporaryDirectory() as scratch:
        runs = {
            label: measure(*TEMPCORE, *words.split(), file, "--out", Path(scratch, label))
            for label, words in QUESTIONS.items()
        }
    print_table(runs)
    print(f"{file.name}: {file.stat().st_size / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
