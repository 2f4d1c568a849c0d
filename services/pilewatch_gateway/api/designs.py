"""Sites and their designs."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from starlette.concurrency import run_in_threadpool

from pilewatch.formats.design_file import design_schema
from pilewatch.formats.design_input import read_design_files
from pilewatch.formats.validation import validate
from pilewatch.model.base import InputError, Text, TopicId, note
from pilewatch.operations.uploading import Upload, current_design, upload
from pilewatch.store import sites
from pilewatch.store.sites import Site
from pilewatch.store.tokens import Role
from pilewatch_gateway.access import Caller, Viewing, require
from pilewatch_gateway.api.paging import Page, Paged, as_is
from pilewatch_gateway.context import Db

router = APIRouter(tags=["Sites and designs"])

_FILE_BODY = {
    "requestBody": {
        "required": True,
        "description": "A design file in any of its forms. /design.schema.json describes the JSON one.",
        "content": {
            "application/json": {"schema": {"type": "object"}},
            "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
        },
    }
}


@router.get("/sites")
def list_sites(holder: Caller, database: Db, window: Paged) -> Page[Site]:
    """The sites that the token reaches."""
    found = database.run(lambda tx: sites.page(tx, holder.site, window.key(str) or "", window.fetch))
    return window.page(found, lambda site: site.id, as_is)


@router.get("/sites/{site}")
async def get_site(visit: Viewing) -> Site:
    return visit.site


@router.put("/sites/{site}/design", openapi_extra=_FILE_BODY)
async def put_design(
    site: str,
    request: Request,
    holder: Caller,
    database: Db,
    reason: Text | None = None,
    dry_run: Annotated[bool, Query(description="Say what would change, and change nothing")] = False,
) -> Upload:
    """Stores a design as a new revision, and creates the site. Admins and designers only.

    A pile that is the same as in the last upload keeps its revision, and any decision made since.
    """
    require(holder, site, Role.ADMIN, Role.DESIGNER)
    validate(TopicId, site, "site")
    body = await request.body()

    def apply() -> Upload:
        design = read_design_files([("", body)], site=site)
        if design.site != site:
            raise InputError.at("site", note("problem.other_site", given=design.site, site=site))
        return upload(database, design, holder.name, reason, dry_run=dry_run)

    return await run_in_threadpool(apply)


@router.get("/sites/{site}/design")
def get_design(visit: Viewing, database: Db) -> dict[str, Any]:
    """The design as it now stands, decisions included, as a design file."""
    design = database.run(lambda tx: current_design(tx, visit.site), snapshot=True)
    return design.model_dump(mode="json", exclude_none=True)


@router.get("/design.schema.json")
def get_design_schema(_holder: Caller) -> dict[str, Any]:
    """The design file's JSON Schema."""
    return design_schema()
