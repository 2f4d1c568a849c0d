"""An error as a page, for a person who came to it in a browser."""

import json
from urllib.parse import urlencode

from fastapi import Request, Response
from fastapi.responses import RedirectResponse

from pilewatch_gateway import problems
from pilewatch_gateway.access import Unauthenticated
from pilewatch_gateway.context import translator_for
from pilewatch_gateway.dashboard.pages import Page, render


def respond(request: Request, error: Exception) -> Response:
    problem = problems.respond(request, error)
    wants_page = "text/html" in request.headers.get("accept", "")
    if not wants_page or request.scope["path"].startswith("/api/"):
        return problem
    page = Page(request, translator_for(request))
    if isinstance(error, Unauthenticated):
        back = page.here() if request.method == "GET" else "/"
        query = {"next": back if back != "/" else None, "lang": request.query_params.get("lang")}
        given = urlencode({name: value for name, value in query.items() if value})
        return RedirectResponse(f"/sign-in?{given}".rstrip("?"), 303)
    detail = json.loads(bytes(problem.body))["detail"]
    return render(page, "error.html", status=problem.status_code, code=problem.status_code, detail=detail)
