"""What a route is given: the database, the settings and the caller's language."""

from typing import Annotated

from fastapi import Depends, Request

from pilewatch.settings import Settings
from pilewatch.store.database import Database
from pilewatch.text.catalogue import Translator, language_of

LANGUAGE_COOKIE = "pilewatch_language"


async def database(request: Request) -> Database:
    found: Database = request.app.state.database
    return found


async def settings(request: Request) -> Settings:
    found: Settings = request.app.state.settings
    return found


def translator_for(request: Request) -> Translator:
    """By `?lang=`, else the dashboard's choice, else Accept-Language."""
    chosen = request.query_params.get("lang") or request.cookies.get(LANGUAGE_COOKIE)
    return Translator(language_of(chosen or request.headers.get("accept-language")), "pilewatch_gateway")


async def _translator(request: Request) -> Translator:
    return translator_for(request)


Db = Annotated[Database, Depends(database)]
Configured = Annotated[Settings, Depends(settings)]
Say = Annotated[Translator, Depends(_translator)]
