"""`pilewatch calc` and `pilewatch schema`, which need no server."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.text import Text

from pilewatch.formats.design_file import design_schema, read_design, sheets
from pilewatch.formats.sheet_json import sheet_json
from pilewatch.model.finding import Severity
from pilewatch_cli.printed_sheet import printed_sheet
from pilewatch_cli.terminal import LangOption, read_file, refusing, translator, write_utf8


def calc(
    file: Annotated[Path, typer.Argument(help="A design file.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of the sheet.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 1 on a critical check.")] = False,
    lang: LangOption = None,
) -> None:
    """Calculate each pile's capacities and check its design."""
    say = translator(lang)
    with refusing(say, file):
        design = read_design(read_file(file))
        results = list(sheets(design))
    if as_json:
        document = {"site": design.site, "piles": [sheet_json(say, sheet) for sheet in results]}
        write_utf8(json.dumps(document, ensure_ascii=False, indent=1))
    else:
        console = Console(width=None if sys.stdout.isatty() else 130)
        console.print(Text(f"{say('sheet.title')}: {design.name or design.site}", style="bold"))
        for sheet in results:
            for part in printed_sheet(say, sheet):
                console.print(part)
    if strict and any(check.severity is Severity.CRITICAL for sheet in results for check in sheet.checks):
        raise typer.Exit(1)


def schema() -> None:
    """Print the design file's JSON Schema."""
    write_utf8(json.dumps(design_schema(), ensure_ascii=False, indent=1))
