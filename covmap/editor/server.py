"""Starting and stopping the editor's server."""

import secrets
import socket
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing

import uvicorn

from covmap.core.errors import CovmapError
from covmap.editor.app import make_app
from covmap.editor.guard import Guard
from covmap.editor.state import EditorState
from covmap.project.open_project import OpenProject


def serve(
    open_project: Callable[[], OpenProject], has_config_file: bool, port: int
) -> tuple[str, Callable[[], None]]:
    """Serve in a thread, and return the page's address and a function that stops it all."""
    with ExitStack() as stack:
        try:  # first, so that a taken port costs no computing
            listening = stack.enter_context(socket.create_server(("127.0.0.1", port)))
        except (OSError, OverflowError) as error:
            raise CovmapError(
                f"cannot serve on port {port} ({error}); choose another with --port"
            ) from None
        listening.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        port = listening.getsockname()[1]
        token = secrets.token_urlsafe(24)
        project = stack.enter_context(closing(open_project()))
        editor = stack.enter_context(closing(EditorState(project, has_config_file)))
        app = Guard(make_app(editor, token), token, port)
        keys = uvicorn.Config(
            app,
            log_level="error",
            lifespan="off",
            ws="none",
            log_config=None,
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        server = uvicorn.Server(keys)
        thread = threading.Thread(target=server.run, args=[[listening]], daemon=True)
        thread.start()
        stack.callback(thread.join)
        stack.callback(setattr, server, "should_exit", True)
        stack.callback(setattr, editor, "is_closing", True)
        return f"http://127.0.0.1:{port}/?token={token}", stack.pop_all().close
