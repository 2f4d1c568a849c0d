"""A site at a glance."""

from fastapi import APIRouter, Response

from pilewatch_gateway.dashboard.pages import SitePage, render

router = APIRouter()


@router.get("/sites/{site}")
def site_page(page: SitePage) -> Response:
    return render(page, "site.html")
