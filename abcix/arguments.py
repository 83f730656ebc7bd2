"""Arguments that several commands take."""

from typing import Annotated

import typer

SpecName = Annotated[str, typer.Argument(metavar="SPEC", help="A TOML file, or a bundled name such as grid.")]
StoreName = Annotated[str, typer.Argument(metavar="DIR", help="The store.")]
Workers = Annotated[int | None, typer.Option(min=1, metavar="N", help="Runs at a time. Default: all granted cores.")]
Address = Annotated[str | None, typer.Option(metavar="ADDR", help="Join this Ray cluster. Default: RAY_ADDRESS.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would run, and change nothing.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Do not write the report.")]
ShardOption = Annotated[str | None, typer.Option("--shard", metavar="I/N", help="Only share I of N, from 1.")]
AllowOtherFiles = Annotated[
    bool, typer.Option("--allow-other-files", help="Start the store in a folder that is not empty.")
]
