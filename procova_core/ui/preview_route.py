"""The address at which a tab asks for a slider's preview. No answer holds a patient's row."""

from concurrent.futures import CancelledError

from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from procova_core.core.errors import InputError
from procova_core.ui.session import expiry

PREVIEW_PATH = "slider-preview"


def _answer(request: Request) -> Response:
    # In a header, the token stays out of a proxy's log.
    if (work := expiry.work_of(request.headers.get("procova-token", ""))) is None:
        return Response(status_code=403)
    # The server starts before its libraries have loaded.
    from procova_core.ui.prior.preview import compute_ahead, preview

    query = request.query_params
    try:
        if query.get("rank", "").isdecimal():
            compute_ahead(work, query["key"], int(query["rank"]), query["view"])
            return JSONResponse({})
        return JSONResponse(preview(work, query["key"], query["label"], query["view"]))
    except (CancelledError, InputError, LookupError):
        # If the value is refused, the page says why once the slider is released.
        return Response(status_code=204)


# Pages ask for it beside their own address, which may be under a base path. No cache keeps a POST.
PREVIEW_ROUTE = Route(f"/{{base:path}}{PREVIEW_PATH}", _answer, methods=["POST"])
