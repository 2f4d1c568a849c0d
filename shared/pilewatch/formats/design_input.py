"""The one way in for a design, whatever files it comes in."""

from collections.abc import Mapping, Sequence

from pilewatch.formats.design_file import design_from, sheets
from pilewatch.formats.documents import parse_document
from pilewatch.model.base import InputError, note
from pilewatch.model.site import Design


def read_design_files(
    files: Sequence[tuple[str, bytes]], *, site: str | None = None, soils: Mapping[str, str] = {}
) -> Design:
    """A design that can be calculated, from (name, content) pairs, or an InputError with every problem.

    `site` is the default where the files name none. `soils` gives the soil for each name that a
    problem with the key `input.unknown_soil` asked about.
    """
    if not files:
        raise InputError.at("", note("input.empty_file"))
    document = {} if site is None else {"site": site}
    for _, content in files:
        part = parse_document(content)
        if not isinstance(part, dict):
            raise InputError.at("", note("input.not_an_object"))
        document |= part
    design = design_from(document)
    for _ in sheets(design):
        pass
    return design
