"""The HTTP server. It shares the daemon's event loop."""

import logging
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from prometheus_client import generate_latest

from nextsample.adapters.secrets import server_context
from nextsample.config.fields import Address
from nextsample.daemon.requests import Submit
from nextsample.daemon.view import View
from nextsample.errors import UserError
from nextsample.protocols.users import Users
from nextsample.web import answers
from nextsample.web.access.guard import ANYONE, READER, Guard
from nextsample.web.access.logins import Logins
from nextsample.web.api.routes import add_api
from nextsample.web.metrics.charts import ChartMetrics
from nextsample.web.metrics.daemon import DaemonMetrics
from nextsample.web.page.routes import add_page
from nextsample.web.store_thread import StoreThread

_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"
_NEED_CHARTS = (
    *("/api/v1/charts", "/api/v1/stations", "/_page/overview", "/_page/trends"),
    *("/_page/chart", "/_page/point", "/_page/log"),
)


def _add_monitoring(guard: Guard, view: View) -> None:
    own, charts = DaemonMetrics(view), ChartMetrics()

    async def metrics(request: web.Request) -> web.StreamResponse:
        response = web.StreamResponse(headers={"Content-Type": _PROMETHEUS_TEXT})
        with suppress(ConnectionError):
            await response.prepare(request)
            await response.write(generate_latest(own))
            async for chunk in charts.render(view.own_charts()):
                await response.write(chunk)
        return response

    async def health(request: web.Request) -> web.Response:
        state, is_readyz = view.health(), request.path == "/readyz"
        problems = state.problems if is_readyz else []
        lines = ["not ready" if problems else "ready" if is_readyz else "ok"]
        if await guard.may_read(request):
            lines = [*(problems or lines), *state.warnings, *state.notify_problems]
            lines += filter(None, (*state.shard_problems, state.disagreement))
        text = answers.without_paths("\n".join(lines) + "\n", view.plant())
        return web.Response(text=text, status=503 if problems else 200)

    guard.add("GET", "/metrics", READER, metrics)
    guard.add("GET", "/healthz", ANYONE, health)
    guard.add("GET", "/readyz", ANYONE, health)


def _refreshing(view: View) -> Middleware:
    """A node reads other nodes' charts only while someone asks for them."""

    @web.middleware
    async def refresh(request: web.Request, handler: Handler) -> web.StreamResponse:
        if view.refresh and request.path.startswith(_NEED_CHARTS):
            await view.refresh()
        return await handler(request)

    return refresh


@asynccontextmanager
async def web_server(
    view: View, submit: Submit, users: Users, listen: Address
) -> AsyncIterator[str]:
    """Yields the address of the page."""
    # A port scanner's bad requests are no news. aiohttp logs them with a traceback each.
    logging.getLogger("aiohttp.server").addFilter(
        lambda record: not (record.exc_info and hasattr(record.exc_info[1], "code"))
    )
    settings = view.plant().http
    tls = server_context(settings)
    async with AsyncExitStack() as stack:
        app = web.Application(middlewares=[answers.refusals, _refreshing(view)])
        app.on_response_prepare.append(answers.add_headers)
        guard, store_thread = (
            Guard(app, Logins(users, settings.login_lasts), settings),
            StoreThread(view),
        )
        stack.callback(guard.logins.close)
        stack.callback(store_thread.close)
        _add_monitoring(guard, view)
        add_page(guard, view, store_thread)
        add_api(guard, view, submit, store_thread)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        try:
            await web.TCPSite(runner, listen.host, listen.port, ssl_context=tls).start()
        except OSError as error:
            raise UserError(
                f"http.listen: cannot listen on {listen} ({error.strerror}): set another address"
            ) from None
        yield f"{settings.scheme}://{Address(listen.host, runner.addresses[0][1])}"
