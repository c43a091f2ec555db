"""The HTTP server. It only reads, and shares the daemon's event loop."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from aiohttp import web
from prometheus_client import generate_latest

from nextsample.config.fields import Address
from nextsample.daemon.view import View
from nextsample.errors import UserError
from nextsample.web.api.routes import add_page
from nextsample.web.metrics.charts import ChartMetrics
from nextsample.web.metrics.daemon import DaemonMetrics

_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"


def _application(view: View) -> web.Application:
    own, charts = DaemonMetrics(view), ChartMetrics()

    async def metrics(request: web.Request) -> web.StreamResponse:
        response = web.StreamResponse(headers={"Content-Type": _PROMETHEUS_TEXT})
        with suppress(ConnectionError):
            await response.prepare(request)
            await response.write(generate_latest(own))
            async for chunk in charts.render(view.charts()):
                await response.write(chunk)
        return response

    async def healthz(_request: web.Request) -> web.Response:
        return web.Response(text="".join(f"{line}\n" for line in ["ok", *view.health().warnings]))

    async def readyz(_request: web.Request) -> web.Response:
        health = view.health()
        lines = [*(health.problems or ["ready"]), *health.warnings]
        return web.Response(text="\n".join(lines) + "\n", status=503 if health.problems else 200)

    app = web.Application()
    app.router.add_get("/metrics", metrics, allow_head=False)
    app.router.add_get("/healthz", healthz)
    app.router.add_get("/readyz", readyz)
    add_page(app, view)
    return app


@asynccontextmanager
async def web_server(view: View, listen: Address) -> AsyncIterator[Address]:
    # A port scanner's bad requests are no news. aiohttp logs them with a traceback each.
    logging.getLogger("aiohttp.server").addFilter(
        lambda record: not (record.exc_info and hasattr(record.exc_info[1], "code"))
    )
    runner = web.AppRunner(_application(view), access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, listen.host, listen.port).start()
        except OSError as error:
            raise UserError(
                f"http.listen: cannot listen on {listen} ({error.strerror}): set another address"
            ) from None
        yield Address(listen.host, runner.addresses[0][1])
    finally:
        await runner.cleanup()
