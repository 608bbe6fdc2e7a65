"""`tempcore fetch`: download the real records into the cache."""

from typing import Annotated

import typer

from tempcore.cli.reading import Mirror, Refresh
from tempcore.errors import TempcoreError

USUAL = ["ghcn", "ersst", "published"]
Names = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[NAME]...",
        help="ghcn, ghcn-adjusted, ersst, ersst-v6, ghcn-precipitation, hadsst, igcc or published. "
        f"Without a name: {', '.join(USUAL)}.",
        show_default=False,
    ),
]


def fetch(names: Names = None, refresh: Refresh = False, mirror: Mirror = None) -> None:
    """Download real records into the cache, where they stay until --refresh."""
    from tempcore.io.downloads import fetch_named

    failures = []
    for name in names or USUAL:
        try:
            fetched = fetch_named(name, refresh, mirror, progress=True)
        except TempcoreError as error:
            failures.append(str(error))
            continue
        failures += fetched.failures
        print(f"{name}: {fetched.path}")
        for record in fetched.records:
            print(
                f"  {record['name']}: {record['bytes'] / 1e6:,.1f} MB, "
                f"fetched {record['fetched']}, SHA-256 {record['sha256'][:12]}"
            )
    if failures:
        raise TempcoreError("\n".join(failures))
