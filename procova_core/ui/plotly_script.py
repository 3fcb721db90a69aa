"""Plotly's script, served from the installed package so that no page asks the network for it."""

from importlib import metadata, resources

from starlette.requests import Request
from starlette.responses import FileResponse
from starlette.routing import Route

SCRIPT_NAME = f"plotly-{metadata.version('plotly')}.js"


async def _script(_: Request) -> FileResponse:
    path = resources.files("plotly").joinpath("package_data/plotly.min.js")
    # Its encoding is named, or the server would compress it for each new browser.
    headers = {"Cache-Control": "max-age=31536000, immutable", "Content-Encoding": "identity"}
    return FileResponse(str(path), media_type="text/javascript", headers=headers)


# Pages ask for it beside their own address, which may be under a base path.
SCRIPT_ROUTE = Route(f"/{{base:path}}{SCRIPT_NAME}", _script)
