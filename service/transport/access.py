"""Who may call: host names, browsers on other sites, and bearer keys."""

import hashlib
import hmac
import ipaddress
import re

from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from service.problems import ProblemError
from service.settings import Settings

HEALTH_PATHS = ("/healthz", "/readyz")
_OPEN_PATHS = ("/", "/docs", "/openapi.json")
_OPEN_FOLDERS = ("/static/", "/docs/")
_SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
_NO_KEY_OWNER = ""


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def owner_of(request: Request) -> str:
    """Stands for the caller's key in the job store."""
    owner: str = request.scope["pfar.owner"]
    return owner


class Access:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._origins = settings.cors_origins
        self._hosts = {_without_port(host) for host in settings.allowed_hosts}
        # With no key, the Host check is all that stops a web page from rebinding its name to us.
        self._any_host = not self._hosts and bool(
            settings.api_keys or settings.allow_unauthenticated
        )
        keys = [key.get_secret_value().encode() for key in settings.api_keys]
        # Owners are stored, so they are slow to guess from. The salt is part of the stored format.
        self._owners = {
            hashlib.sha256(key).digest(): hashlib.pbkdf2_hmac("sha256", key, b"pfar", 50_000).hex()
            for key in keys
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and scope["path"] not in HEALTH_PATHS:
            try:
                self._admit(scope)
            except ProblemError as error:
                await error.response()(scope, receive, send)
                return
        await self._app(scope, receive, send)

    def _admit(self, scope: Scope) -> None:
        headers = Headers(scope=scope)
        self._check_host(headers)
        if scope["method"] not in _SAFE_METHODS:
            self._check_site(headers)
        if not (scope["path"] in _OPEN_PATHS or scope["path"].startswith(_OPEN_FOLDERS)):
            scope["pfar.owner"] = self._identify(headers) if self._owners else _NO_KEY_OWNER

    def _check_host(self, headers: Headers) -> None:
        host = _without_port(headers.get("host", ""))
        if not (self._any_host or host in self._hosts or is_loopback(host)):
            raise ProblemError(
                400,
                "unknown-host",
                "The Host header names a host that is not served here. Call the service as "
                "localhost, or have the operator add the name to PFAR_ALLOWED_HOSTS.",
            )

    def _check_site(self, headers: Headers) -> None:
        origin = headers.get("origin", "").lower()
        if site := headers.get("sec-fetch-site"):
            is_ours = site in ("same-origin", "none")
        else:  # an older browser, plain HTTP, or not a browser
            is_ours = not origin or origin.partition("://")[2] == headers.get("host", "").lower()
        if not (is_ours or origin in self._origins):
            raise ProblemError(
                403,
                "cross-site",
                "A page on another site sent this request. To allow that site, have the operator "
                "add its origin to PFAR_CORS_ORIGINS.",
            )

    def _identify(self, headers: Headers) -> str:
        scheme, _, token = headers.get("authorization", "").partition(" ")
        # Digests are of one length, and every key is tried, so the time taken tells nothing.
        offered = hashlib.sha256(token.strip().encode("latin-1")).digest()
        matches = [
            owner for digest, owner in self._owners.items() if hmac.compare_digest(digest, offered)
        ]
        if scheme.lower() != "bearer" or not matches:
            raise ProblemError(
                401,
                "unauthorized",
                "This service needs a valid key. Send the header 'Authorization: Bearer <key>', "
                "with a key from its operator.",
                headers={"WWW-Authenticate": "Bearer"},
            )
        return matches[0]


def _without_port(host: str) -> str:
    return re.sub(r":\d*$", "", host.lower())
