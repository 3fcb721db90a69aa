"""Plotly's script, served from the installed package so that no page asks the network for it."""

from importlib import metadata, resources

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import FileResponse
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

SCRIPT_NAME = f"plotly-{metadata.version('plotly')}.js"


async def _script(_: Request) -> FileResponse:
    path = resources.files("plotly").joinpath("package_data/plotly.min.js")
    # Its encoding is named, or the server would compress it for each new browser.
    headers = {"Cache-Control": "max-age=31536000, immutable", "Content-Encoding": "identity"}
    return FileResponse(str(path), media_type="text/javascript", headers=headers)


# Pages ask for it beside their own address, which may be under a base path.
SCRIPT_ROUTE = Route(f"/{{base:path}}{SCRIPT_NAME}", _script)

# `live_chart.js` waits for the same promise, and tries again if the script did not come.
_PRELOAD = f"""<script>if (!window.Plotly) window.plotlyLoading = new Promise((onload) => {{
  const onerror = () => onload((window.plotlyLoading = null));
  const script = document.createElement("script");
  document.head.append(Object.assign(script, {{ src: "{SCRIPT_NAME}", onload, onerror }}));
}});</script></head>""".encode()


def preloading(app: ASGIApp) -> ASGIApp:
    """Have a browser load the script with Streamlit's page, while the server is still starting."""

    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or Headers(scope=scope).get("sec-fetch-dest") != "document":
            return await app(scope, receive, send)
        # The page must come whole and as text. A kept copy could name an older script.
        for name in ("accept-encoding", "if-none-match", "if-modified-since"):
            del MutableHeaders(scope=scope)[name]
        is_page = False

        async def with_script(message: Message) -> None:
            nonlocal is_page
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                is_html = headers.get("content-type", "").startswith("text/html")
                # A report is HTML too, and must stay as it was written.
                if is_page := is_html and "content-disposition" not in headers:
                    del headers["content-length"]
            elif is_page and "body" in message:
                message["body"] = message["body"].replace(b"</head>", _PRELOAD, 1)
            await send(message)

        return await app(scope, receive, with_script)

    return serve
