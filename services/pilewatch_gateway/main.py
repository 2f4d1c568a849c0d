"""`pilewatch gateway`."""

import uvicorn

from pilewatch import service
from pilewatch.store import tokens
from pilewatch.store.database import Database
from pilewatch_gateway.app import create_app


def main() -> None:
    settings, _ = service.start("gateway")
    with Database(settings.database_url.get_secret_value(), size=10) as database:
        if (admin := settings.admin_token) is not None:
            database.run(lambda tx: tokens.adopt_admin(tx, admin.get_secret_value()))
        app = create_app(settings, database)
        service.announce_ready(settings)
        uvicorn.run(
            app,
            host=settings.http_host,
            port=settings.http_port,
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=3,
        )
