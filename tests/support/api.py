"""Users of a daemon, and programs and browsers that call its API."""

import json
import urllib.error
import urllib.request
from contextlib import closing
from http.cookiejar import CookieJar

from nextsample.adapters.store.opening import open_users
from nextsample.protocols.users import User
from nextsample.web.access import accounts

PASSWORD = "correct horse"


def add_user(daemon, name, role="operator", **secrets):
    """Returns a token."""
    with closing(open_users(daemon.store)) as users:
        user = accounts.store_user(users, User(name, role), secrets)
        return accounts.issue_token(users, user, None)


class Caller:
    """It keeps cookies. Calls return the status and the body; status 0 where nothing answers."""

    def __init__(self, address, token=None, tls=None):
        self._address, self.cookies, self.answer_headers = address, CookieJar(), {}
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}),
            urllib.request.HTTPCookieProcessor(self.cookies),
            urllib.request.HTTPSHandler(context=tls),
        )

    def call(self, method, route, body=None, **headers):
        data = body if isinstance(body, bytes | None) else json.dumps(body).encode()
        url = self._address + (route if route.startswith("/") else f"/api/v1/{route}")
        headers = self._headers | {key.replace("_", "-"): text for key, text in headers.items()}
        try:
            answer = self._opener.open(urllib.request.Request(url, data, headers, method=method))
        except urllib.error.HTTPError as error:
            answer = error
        except OSError:
            return 0, None
        with answer:
            self.answer_headers, text = answer.headers, answer.read().decode()
        is_json = answer.headers.get_content_type() == "application/json"
        return answer.status, json.loads(text) if is_json else text

    def get(self, route):
        status, body = self.call("GET", route)
        assert status == 200, body
        return body

    def post(self, route, body, **headers):
        return self.call("POST", route, body, **headers)

    def log_in(self, name, password=PASSWORD):
        return self.post("login", {"name": name, "password": password})[0]
