"""The services' settings, read from PILEWATCH_* variables."""

from typing import Literal

from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    """No secret has a default."""

    model_config = SettingsConfigDict(env_prefix="PILEWATCH_", env_ignore_empty=True, frozen=True)

    database_url: SecretStr

    mqtt_host: str = "127.0.0.1"
    mqtt_port: int = Field(1883, ge=1, le=65535)
    mqtt_username: str | None = None
    mqtt_password: SecretStr | None = None
    # Who makes a rig's login valid: Mosquitto's dynamic security plugin, a broker that reads our
    # database (the trial broker), or whoever runs an outside broker.
    mqtt_logins: Literal["dynsec", "database", "manual"] = "dynsec"
    # Copies of ingest that name the same group share one subscription.
    mqtt_share_group: str | None = Field(None, pattern=r"^[A-Za-z0-9_-]+$")
    # Tells copies of a service apart. It must survive a restart: the broker's queue hangs on it.
    instance: str = Field("1", pattern=r"^[A-Za-z0-9_.-]+$")

    http_host: str = "127.0.0.1"
    http_port: int = Field(8000, ge=1, le=65535)
    # Where people reach the dashboard, for the links in notifications.
    public_url: str | None = Field(None, pattern=r"^https?://[^\s/?#@]+(/[^\s?#]*)?$")
    # The gateway makes this the first admin token when it starts.
    admin_token: SecretStr | None = Field(None, min_length=20)

    rig_silence_s: float = Field(300, gt=0)
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"
    # Touched once the service is at work, for whoever started it.
    ready_file: str | None = None
