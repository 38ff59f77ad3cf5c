"""Cold links. This file runs first, while the server is still new."""

import socket

import pytest

from hicoab_core.ui.steps import STEPS


def test_every_page_opens_from_a_cold_link(server, new_visitor):
    if server.visited:
        server.restart()
    for name in reversed(STEPS):
        visitor = new_visitor()
        visitor.arrive(name)
        assert visitor.sidebar.get_by_role("link").count() == len(STEPS)
        if name not in ("Home", "Data", "Lab"):
            assert visitor.headline() == "Start with some sales"
        visitor.leave()


def test_a_request_beyond_the_server_is_seen_and_never_arrives(visitor):
    visitor.arrive()
    with socket.create_server(("127.0.0.1", 0)) as ours:
        urls = [f"{scheme}://127.0.0.1:{ours.getsockname()[1]}/" for scheme in ("http", "ws")]
        visitor.page.evaluate(
            """async ([page, socket]) => {
                await fetch(page, {signal: AbortSignal.timeout(30000)}).catch(() => null);
                await new Promise(end => {
                    new WebSocket(socket).onclose = end;
                    setTimeout(end, 30000);
                });
            }""",
            urls,
        )
        ours.setblocking(False)
        with pytest.raises(BlockingIOError):
            ours.accept()
    assert visitor.strayed == urls
    visitor.strayed.clear()
