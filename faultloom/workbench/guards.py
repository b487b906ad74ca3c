"""Keeps other sites out of the workbench, and the page off the network."""

from __future__ import annotations

import re

from flask import Response, abort, request

MAX_REQUEST_BYTES = 20 << 20

_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")  # any port, so that it can be forwarded
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob: data:; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


def refuse_other_sites() -> None:
    """The host's name stops a site that resolves to loopback; the origin stops one that merely sends a request."""
    host = request.headers.get("Host", "")
    if not _OWN_HOST.fullmatch(host):
        abort(403, "the workbench answers only to 127.0.0.1 and localhost")
    own = f"http://{host}"
    is_link = request.path == "/" and request.headers.get("Sec-Fetch-Mode") == "navigate"
    is_foreign = request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin") and not is_link
    if is_foreign or request.headers.get("Origin", own if request.method in ("GET", "HEAD") else None) != own:
        abort(403, "the workbench answers only to its own page")
    if (request.content_length or 0) > MAX_REQUEST_BYTES:
        abort(413, f"the workbench takes at most {MAX_REQUEST_BYTES >> 20} MiB; use the command line for more")


def add_security_headers(response: Response) -> Response:
    response.headers.update(
        {
            "Content-Security-Policy": _POLICY,
            "Cross-Origin-Opener-Policy": "same-origin",
            "Cross-Origin-Resource-Policy": "same-origin",
            "X-Content-Type-Options": "nosniff",
            "Cache-Control": "no-store",
        }
    )
    return response
