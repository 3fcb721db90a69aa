"""Streamlit's own page loads Plotly's script early, and nothing else that is served is changed."""

import asyncio

import pytest
from starlette.responses import HTMLResponse

from procova_core.ui.plotly_script import SCRIPT_NAME, preloading

PAGE = "<html><head></head><body></body></html>"


def served(destination, headers=None):
    sent = []

    async def send(message):
        sent.append(message)

    scope = {"type": "http", "headers": [(b"sec-fetch-dest", destination)]}
    asyncio.run(preloading(HTMLResponse(PAGE, headers=headers))(scope, None, send))
    return dict(sent[0]["headers"]), sent[1]["body"].decode()


def test_the_page_names_the_script_and_states_no_old_length():
    headers, body = served(b"document")
    assert SCRIPT_NAME in body.partition("</head>")[0] and b"content-length" not in headers


@pytest.mark.parametrize(
    "destination, headers", [(b"empty", None), (b"document", {"Content-Disposition": "attachment"})]
)
def test_a_download_is_unchanged(destination, headers):
    assert served(destination, headers)[1] == PAGE
