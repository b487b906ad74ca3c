"""The routes, and the server on loopback."""

from __future__ import annotations

import json
import mimetypes
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from importlib.metadata import distribution
from pathlib import Path
from threading import Thread

from flask import Flask, Response, abort, request, send_from_directory
from pydantic import ValidationError
from waitress.server import BaseWSGIServer, create_server
from werkzeug.exceptions import HTTPException

from faultloom.formats.targets import TARGETS
from faultloom.metamodels.diagnostics import Diagnostic, ModelError
from faultloom.solving.planner import methods
from faultloom.workbench import comparing, guards, shelf, tasks
from faultloom.workbench.children import Children, Limits, Task
from faultloom.workbench.orders import Comparison, Message, Order

HOST = "127.0.0.1"
TASKS: dict[str, tuple[Task, type[Message]]] = {
    "check": (tasks.check, Order),
    "explain": (tasks.explain, Order),
    "solve": (tasks.solve, Order),
    "export": (tasks.export, Order),
    "plot": (comparing.plot, Comparison),
    "table": (comparing.table, Comparison),
}


def serve(model: Path | None, port: int, limits: Limits, ready: Callable[[str], None]) -> None:
    """Runs until it is interrupted. `ready` gets the address; port 0 takes any free one."""
    with closing(Children(limits)) as children:
        app = application(children, shelf.files_of(model) if model else [])
        try:
            # Waitress buffers a body before the guard sees it, so it has a coarser limit of its own.
            largest = 4 * guards.MAX_REQUEST_BYTES
            server = create_server(app, host=HOST, port=port, threads=12, max_request_body_size=largest)
        except OSError as error:
            message = f"cannot listen on port {port}: {error.strerror}"
            raise ModelError.of("port", message, "choose another --port, or leave it out") from None
        assert isinstance(server, BaseWSGIServer)
        # In a thread, as waitress would answer Ctrl-C by waiting for the solves in progress.
        serving = Thread(target=server.run, daemon=True)
        serving.start()
        with suppress(KeyboardInterrupt):
            ready(f"http://{HOST}:{server.getsockname()[1]}/")
            while serving.is_alive():
                serving.join(1)


def application(children: Children, preloaded: shelf.Files) -> Flask:
    mimetypes.add_type("text/javascript", ".js")  # Windows' registry may say otherwise
    app = Flask(__name__)
    app.before_request(guards.refuse_strangers)
    app.after_request(guards.confine)
    for kind in (HTTPException, ModelError, ValidationError):
        app.register_error_handler(kind, _refusal)
    examples = shelf.examples()
    editor = str(distribution("django-ace").locate_file("django_ace/static/django_ace/ace"))

    @app.get("/")
    def page() -> Response:
        return app.send_static_file("index.html")

    @app.get("/ace/<path:name>")
    def editor_file(name: str) -> Response:
        return send_from_directory(editor, name)

    @app.get("/api/start")
    def start() -> dict[str, object]:
        return {"files": preloaded, "examples": list(examples), "formats": list(TARGETS), "methods": methods()}

    @app.get("/api/examples/<name>")
    def example(name: str) -> shelf.Files:
        return shelf.files_of(examples[name]) if name in examples else abort(404, "there is no such example")

    @app.post("/api/decode")
    def decode() -> dict[str, str]:
        return {"text": shelf.decoded(request.get_data(), request.args["name"])}

    @app.post("/api/tasks/<name>")
    def run(name: str) -> Response:
        task, message = TASKS.get(name) or abort(404, "there is no such task")
        order = message.model_validate_json(request.get_data())
        return Response(_lines(children, task, order), mimetype="application/x-ndjson")

    return app


def _lines(children: Children, task: Task, order: Message) -> Iterator[str]:
    """The page cancels a task by hanging up, which closes this generator."""
    with closing(children.run(task, order)) as events:
        for event in events:
            yield json.dumps(event) + "\n"


def _refusal(error: Exception) -> tuple[dict[str, object], int]:
    if isinstance(error, ModelError):
        return dict(tasks.problems(error.diagnostics)), 400
    if isinstance(error, ValidationError):
        causes, status = [f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors()], 400
    else:
        assert isinstance(error, HTTPException)
        causes, status = [error.description or error.name], error.code or 500
    return dict(tasks.problems(Diagnostic(code="refused", message=cause) for cause in causes)), status
