"""Signing in with a token, and signing out."""

import re
from datetime import timedelta
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse

from pilewatch.model.base import note
from pilewatch.store import tokens
from pilewatch_gateway.access import SESSION_COOKIE, Forbidden, require_csrf
from pilewatch_gateway.context import Db
from pilewatch_gateway.dashboard.pages import PublicPage, render

router = APIRouter()

LIFETIME = timedelta(days=14)
Field = Annotated[str, Form()]


def local_path(target: str) -> str:
    """Where to go on to. Anything that a browser could read as another host becomes the front page."""
    return target if re.fullmatch(r"/(?!/)[^\\\x00-\x1f\x7f]*", target) else "/"


def require_own_origin(request: Request) -> None:
    """There is no session yet to make a CSRF token from, so go by what the browser says of the form."""
    fetched_from, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    if fetched_from is not None:
        own = fetched_from in ("same-origin", "none")
    else:
        own = origin is None or urlsplit(origin).netloc == request.headers.get("host")
    if not own:
        raise Forbidden(note("access.csrf"))


def signed_in(request: Request, session: str, target: str) -> Response:
    response = RedirectResponse(local_path(target), 303)
    response.set_cookie(
        SESSION_COOKIE,
        session,
        max_age=int(LIFETIME.total_seconds()),
        httponly=True,
        # Not strict: a link in a chat message must open signed in.
        samesite="lax",
        secure="https" in (request.url.scheme, request.headers.get("x-forwarded-proto")),
    )
    return response


@router.get("/sign-in")
async def sign_in_form(page: PublicPage, next: str = "/") -> Response:
    return render(page, "sign_in.html", next=local_path(next), refused=False)


@router.post("/sign-in")
def sign_in(page: PublicPage, database: Db, token: Field = "", next: Field = "/") -> Response:
    require_own_origin(page.request)
    with database.transaction() as tx:
        holder = tokens.holder(tx, token.strip())
        if holder is None:
            return render(page, "sign_in.html", status=401, next=local_path(next), refused=True)
        tokens.close_session(tx, page.request.cookies.get(SESSION_COOKIE, ""))
        session = tokens.open_session(tx, holder.id, LIFETIME)
    return signed_in(page.request, session, next)


@router.post("/sign-out")
def sign_out(request: Request, database: Db, csrf: Field = "") -> Response:
    if session := request.cookies.get(SESSION_COOKIE):
        require_csrf(request, csrf)
        database.run(lambda tx: tokens.close_session(tx, session))
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(SESSION_COOKIE)
    return response
