"""What the commands that read a design share: their arguments, and how they say what is wrong."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from pilewatch.formats.design_file import Sheet
from pilewatch.formats.design_input import MOST_BYTES, Examined, examine
from pilewatch.formats.drafts.records import local_place
from pilewatch.model.base import TOPIC_ID, InputError, Problem, note
from pilewatch.model.ground import Soil
from pilewatch.text.catalogue import Translator
from pilewatch_cli.terminal import UNUSABLE_INPUT, read_file

Files = Annotated[
    list[Path],
    typer.Argument(
        help="JSON, YAML, xlsx, xls, CSV, AGS4 or Lizheng files, or a zip of them; - is standard input."
    ),
]
SiteOption = Annotated[str | None, typer.Option("--site", help="The site's id, if the files name none.")]
SoilOption = Annotated[
    list[str] | None,
    typer.Option(
        "--soil", metavar="NAME=SOIL", help="The soil of layers with this in their name. Repeatable."
    ),
]
_DEFAULT_SITE = "site"


class DesignFiles:
    def __init__(self, say: Translator, paths: list[Path], site: str | None, soils: list[str] | None) -> None:
        self.say, self.paths, self.site = say, paths, site or _DEFAULT_SITE
        if not re.fullmatch(TOPIC_ID, self.site):
            raise typer.BadParameter(say("input.topic_id"), param_hint="--site")
        if any("=" not in answer for answer in soils or ()):
            raise typer.BadParameter("NAME=SOIL", param_hint="--soil")
        self.soils = {name: soil for name, _, soil in (answer.rpartition("=") for answer in soils or ())}

    def examine(self, each: Callable[[Sheet], None] | None = None) -> Examined:
        """Exits with status 2 if a file cannot be read at all."""
        files: list[tuple[str, bytes]] = []
        problems: list[Problem] = []
        for path in self.paths:
            # A name that is not UTF-8 must still be printable.
            name = str(path).encode("utf-8", "replace").decode()
            try:
                if path.is_file() and path.stat().st_size > MOST_BYTES:
                    raise InputError.at("", note("limit.bytes", most=MOST_BYTES // 10**6))
                files.append((name, read_file(path)))
            except InputError as error:
                place = name if len(self.paths) > 1 else ""
                problems += (Problem(place=place, reason=problem.reason) for problem in error.problems)
        if problems:
            self.refuse(problems)
        try:
            return examine(files, site=self.site, soils=self.soils, each=each)
        except InputError as error:
            self.refuse(error.problems)

    def tell(self, problems: Iterable[Problem], indent: str = "") -> None:
        file = str(self.paths[0]) if len(self.paths) == 1 and not indent else ""
        asked = False
        for problem in problems:
            parts = (file, local_place(self.say, problem.place), self.say(problem.reason))
            line = ": ".join(part for part in parts if part)
            typer.echo(indent + re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", line), err=True)
            asked |= problem.reason.key == "input.unknown_soil"
        if asked:
            typer.echo(indent + self.say("convert.answer", soils=", ".join(Soil)), err=True)

    def tell_remarks(self, examined: Examined) -> None:
        if examined.remarks:
            typer.echo(self.say("convert.remarks"), err=True)
            self.tell(examined.remarks, "  ")

    def refuse(self, problems: Iterable[Problem]) -> NoReturn:
        self.tell(problems)
        raise typer.Exit(UNUSABLE_INPUT)
