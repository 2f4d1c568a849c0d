"""A calculation sheet as JSON, for `pilewatch calc --json` and the API."""

from typing import Any

from pilewatch.formats.design_file import Sheet
from pilewatch.model.finding import Finding
from pilewatch.text import sentences
from pilewatch.text.catalogue import Translator


def finding_json(say: Translator, finding: Finding) -> dict[str, Any]:
    fields = finding.model_dump(mode="json", exclude={"follows_on", "mended"})
    return {**sentences.with_text(say, fields), "text": sentences.describe(say, finding)}


def sheet_json(say: Translator, sheet: Sheet) -> dict[str, Any]:
    return {
        "id": sheet.pile.id,
        "type": sheet.pile.type,
        **sentences.with_text(say, sheet.calculation.model_dump(mode="json")),
        "checks": [finding_json(say, finding) for finding in sheet.checks],
    }
