"""The services' settings, read from PILEWATCH_* variables."""

from ipaddress import ip_network
from pathlib import Path
from typing import Any, Literal
from urllib.parse import quote, urlsplit

from pydantic import (
    DirectoryPath,
    Field,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, SettingsConfigDict

from pilewatch import tls

# In the secrets folder: a certificate and its key, in one file.
TLS_BUNDLE = "tls.pem"


class Settings(BaseSettings):
    """No secret has a default."""

    model_config = SettingsConfigDict(env_prefix="PILEWATCH_", env_ignore_empty=True, frozen=True)

    database_url: SecretStr
    # A data folder's `secrets`. Its files give the passwords and the admin token that no variable gives.
    secrets_dir: DirectoryPath | None = None

    mqtt_host: str = "127.0.0.1"
    mqtt_port: int = Field(1883, ge=1, le=65535)
    mqtt_username: str | None = None
    mqtt_password: SecretStr | None = None
    # TLS to the broker, whose certificate must come from the CA file, or with none from a public authority.
    mqtt_tls: bool = False
    mqtt_ca_file: Path | None = None
    # Who makes a rig's login valid: Mosquitto's dynamic security plugin, a broker that reads our
    # database (the trial broker), or whoever runs an outside broker.
    mqtt_logins: Literal["dynsec", "database", "manual"] = "dynsec"
    # Copies of ingest that name the same group share one subscription.
    mqtt_share_group: str | None = Field(None, pattern=r"^[A-Za-z0-9_-]+$")
    # Tells copies of a service apart. It must survive a restart: the broker's queue hangs on it.
    instance: str = Field("1", pattern=r"^[A-Za-z0-9_.-]+$")

    http_host: str = "127.0.0.1"
    http_port: int = Field(8000, ge=1, le=65535)
    # With a certificate the gateway speaks HTTPS alone. The key may be in the same file.
    tls_cert_file: Path | None = None
    tls_key_file: Path | None = None
    # The addresses and networks, between commas, whose X-Forwarded-For and X-Forwarded-Proto are believed.
    trusted_proxies: str = ""
    # How long the gateway waits for a client that has stopped sending, and a request for its turn.
    http_patience_s: float = Field(30, gt=0)
    # Where people reach the dashboard, for the links in notifications.
    public_url: str | None = Field(None, pattern=r"^https?://[^\s/?#@]+(/[^\s?#]*)?$")
    # The gateway makes this the first admin token when it starts.
    admin_token: SecretStr | None = Field(None, min_length=20)

    # Where rigs reach our own broker once there is a certificate.
    mqtt_tls_port: int | None = Field(None, ge=1, le=65535)
    # For `pilewatch up` with a certificate: whether rigs may still use the plain port, and the private
    # authority that connection.json names to clients.
    mqtt_allow_plain: bool = False
    ca_file: Path | None = None

    # Where ingest or rules serves its health and metrics. The gateway has them on its own port.
    metrics_host: str = "127.0.0.1"
    metrics_port: int | None = Field(None, ge=1, le=65535)

    rig_silence_s: float = Field(300, gt=0)
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"
    # Touched once the service is at work, for whoever started it.
    ready_file: str | None = None

    @property
    def mqtt_over_tls(self) -> bool:
        """A CA file is never given in vain."""
        return self.mqtt_tls or self.mqtt_ca_file is not None

    def server_tls(self) -> tuple[Path, Path] | None:
        """The certificate's file and the key's, or TlsError. Only what serves them asks, so a spoilt
        certificate cannot keep ingest from starting."""
        if self.tls_cert_file is None:
            if self.tls_key_file is not None:
                raise tls.TlsError("PILEWATCH_TLS_KEY_FILE is set, but PILEWATCH_TLS_CERT_FILE is not.")
            return None
        files = self.tls_cert_file, self.tls_key_file or self.tls_cert_file
        try:
            tls.serving(*files)
        except tls.TlsError as error:
            raise tls.TlsError(f"PILEWATCH_TLS_CERT_FILE and PILEWATCH_TLS_KEY_FILE: {error}.") from None
        return files

    @field_validator("trusted_proxies")
    @classmethod
    def _networks(cls, given: str) -> str:
        try:
            networks = [ip_network(part.strip()) for part in given.split(",") if part.strip()]
        except ValueError:
            raise ValueError(
                "give addresses or networks between commas, such as 127.0.0.1,10.0.0.0/8"
            ) from None
        if any(network.prefixlen == 0 for network in networks):
            raise ValueError("to trust every address would let any caller claim to be any other")
        return ",".join(map(str, networks))

    @field_validator("mqtt_ca_file", "ca_file")
    @classmethod
    def _holds_authorities(cls, path: Path | None) -> Path | None:
        if path is not None:
            tls.trusting(path)
        return path

    @model_validator(mode="before")
    @classmethod
    def _with_secrets(cls, given: dict[str, Any]) -> dict[str, Any]:
        if not (folder := given.get("secrets_dir")):
            return given
        files = {"admin_token": "admin-token", "mqtt_password": "broker-password"}
        found = {name: secret for name, file in files.items() if (secret := _read(Path(folder, file)))}
        if (bundle := Path(folder, TLS_BUNDLE)).exists():
            found["tls_cert_file"] = str(bundle)
        found |= given
        if isinstance(url := given.get("database_url"), str):
            found["database_url"] = _with_password(url, _read(Path(folder, "database-password")))
        return found


def _read(path: Path) -> str | None:
    try:
        return path.read_text(encoding="utf-8-sig").strip()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, UnicodeError):
        raise ValueError(f"{path} cannot be read as text") from None


def _with_password(url: str, password: str | None) -> str:
    parts = urlsplit(url)
    if not password or not parts.username or parts.password:
        return url
    host = parts.netloc.rpartition("@")[2]
    return parts._replace(netloc=f"{parts.username}:{quote(password, safe='')}@{host}").geturl()


def explained(error: ValidationError) -> str:
    """A line for each wrong variable. No value is shown: it may be a secret."""
    names = [str(problem["loc"][0]) if problem["loc"] else "secrets_dir" for problem in error.errors()]
    causes = [problem["msg"].removeprefix("Value error, ") for problem in error.errors()]
    return "\n".join(f"PILEWATCH_{name.upper()}: {cause}." for name, cause in zip(names, causes, strict=True))
