"""The dashboard's place in the gateway."""

import mimetypes

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles
from starlette.middleware.gzip import GZipMiddleware

from pilewatch_gateway import problems
from pilewatch_gateway.dashboard import errors, home, rig, sign_in, site

ROUTERS = [
    sign_in.router,
    home.router,
    site.router,
    rig.router,
]


def install(app: FastAPI) -> None:
    """After `problems.install`, whose answers it turns into pages for a browser."""
    for kind, handler in list(app.exception_handlers.items()):
        if handler is problems.respond:
            app.add_exception_handler(kind, errors.respond)
    for router in ROUTERS:
        app.include_router(router, include_in_schema=False)
    # Some systems' tables call it plain text, which a browser will not run as a module.
    mimetypes.add_type("text/javascript", ".js")
    files = StaticFiles(packages=[("pilewatch_gateway.dashboard", "static")])
    app.mount("/static", GZipMiddleware(files, compresslevel=5))
