"""The page at `/`. It is static, and calls the same API as any other client."""

from importlib.resources import files
from pathlib import Path

from fastapi import FastAPI
from starlette.requests import Request
from starlette.responses import Response

from service.problems import ProblemError

_FOLDER = Path(__file__).parent / "static"

# Not left to `mimetypes`: some hosts call .js plain text, and browsers then refuse the modules.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".csv": "text/csv",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",  # so that no string can be parsed as markup
    "trusted-types 'none'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",  # or an upgrade could mix old modules with new ones
}


def add_page(app: FastAPI) -> None:
    # A closed list, so that no path from a request reaches the file system.
    contents = {
        path.relative_to(_FOLDER).as_posix(): path.read_bytes()
        for path in _FOLDER.rglob("*")
        if path.is_file()
    }
    for example in files("service.examples").iterdir():
        if example.name.endswith(".csv"):
            contents[f"examples/{example.name}"] = example.read_bytes()

    async def serve(request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        if name not in contents:
            raise ProblemError(404, "not-found", "The page has no such file. Load it again from /.")
        media_type = _MEDIA_TYPES.get(Path(name).suffix, "text/plain")
        return Response(contents[name], headers=_HEADERS, media_type=media_type)

    for path in ("/", "/static/{name:path}"):
        app.add_api_route(path, serve, methods=["GET", "HEAD"], include_in_schema=False)
