"""TLS, logins and secrets, against a real Mosquitto."""

import json
import os
import re
import socket
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from pathlib import Path

import psutil
import pytest

from nextsample.adapters.mqtt.cli_client import temporary_connection
from nextsample.adapters.mqtt.credentials import read_credentials
from nextsample.cli.broker import credentials_for
from nextsample.config.plant import load_plant
from nextsample.errors import UserError
from tests.support.certificates import Secrets, openssl
from tests.support.command import NEXTSAMPLE, nextsample
from tests.support.daemon import write_plant
from tests.support.designs import CENTRAL, COUNT, SIGNAL
from tests.support.mosquitto import ROOMY
from tests.support.needs import missing, program
from tests.support.waiting import free_port, until

ONE = {"c": {"design": COUNT}}
SECRET = "correct-hörse battery"
URL = "mqtt://127.0.0.1:1883"
_PLUGIN = "mosquitto_dynamic_security.so"


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    return Secrets(tmp_path_factory.mktemp("ours"))


@pytest.fixture(scope="module")
def theirs(tmp_path_factory):
    return Secrets(tmp_path_factory.mktemp("theirs"))


def tls_broker(floor, secrets, more="", name="broker"):
    files = f"certfile {secrets.folder / name}.crt\nkeyfile {secrets.folder / name}.key"
    broker = floor.mosquitto(f"cafile {secrets.ca}\n{files}\nallow_anonymous true\n{more}").start()
    return f"mqtts://127.0.0.1:{broker.port}"


def broker_with_login(floor):
    path = floor.folder / "passwords"
    command = [program("mosquitto_passwd"), "-b", "-c", path, "daemon", SECRET]
    subprocess.run(command, check=True, capture_output=True)
    return floor.mosquitto(f"password_file {path}").start()


def complaint(daemon, words):
    """Why the daemon is not ready, once it says these words. Its log says so too."""
    until(lambda: words in daemon.get("/readyz")[1], words)
    status, text = daemon.get("/readyz")
    assert status == 503
    assert words in daemon.log
    return text


def refusal(daemon):
    """What a command says that visits the broker with the same settings."""
    credentials = credentials_for(load_plant(daemon.path))
    with pytest.raises(UserError) as raised, temporary_connection(credentials, ["spc/+/sample"]):
        pass
    return str(raised.value)


def charts_a_sample(daemon, gauge):
    gauge.send("spc/c/sample", CENTRAL)
    return until(lambda: daemon.metric("nextsample_samples_total", chart="c")) == 1


def everything_told(daemon):
    stored = b"".join(path.read_bytes() for path in daemon.store.iterdir())
    served = "".join(daemon.get(route)[1] for route in ("/", "/metrics", "/readyz"))
    return daemon.log + served + stored.decode(errors="replace")


def test_a_private_ca_and_a_client_certificate(floor, ours):
    url, pair = tls_broker(floor, ours, "require_certificate true"), ours.issue("daemon")
    daemon = floor.daemon(ONE, url=url, mqtt={"tls": {"ca": str(ours.ca), **pair}}).start()
    tls = {"ca_certs": str(ours.ca), "certfile": pair["cert"], "keyfile": pair["key"]}
    assert charts_a_sample(daemon, floor.client(tls=tls))


def test_a_broker_from_another_ca_is_not_trusted(floor, ours, theirs):
    url = tls_broker(floor, theirs)
    daemon = floor.daemon(ONE, url=url, mqtt={"tls": {"ca": str(ours.ca)}}).start(ready=False)
    assert "tls.ca" in complaint(daemon, "the broker's certificate is not trusted")


def test_without_a_ca_the_certificate_is_still_checked(floor, ours):
    assert "not trusted" in refusal(floor.daemon(ONE, url=tls_broker(floor, ours)))


def test_a_certificate_for_another_host_is_not_trusted(floor, ours):
    ours.issue("elsewhere")
    url = tls_broker(floor, ours, name="elsewhere")
    assert "mismatch" in refusal(floor.daemon(ONE, url=url, mqtt={"tls": {"ca": str(ours.ca)}}))


@pytest.mark.parametrize("foreign", [False, True])
def test_a_missing_or_foreign_client_certificate_is_named(floor, ours, theirs, foreign):
    url = tls_broker(floor, ours, "require_certificate true")
    tls = {"ca": str(ours.ca), **(theirs.issue("daemon") if foreign else {})}
    assert "client certificate" in refusal(floor.daemon(ONE, url=url, mqtt={"tls": tls}))


def test_a_ca_without_key_usage_is_named_and_the_cure_works(floor, tmp_path):
    def issue_ca(*extensions):
        settings = ("-config", os.devnull, "-subj", "/CN=old", "-key", key, "-out", secrets.ca)
        added = ("basicConstraints=critical,CA:TRUE", "subjectKeyIdentifier=hash", *extensions)
        openssl("req", "-x509", *settings, *(word for e in added for word in ("-addext", e)))

    def visit():
        credentials = credentials_for(load_plant(daemon.path))
        credentials.tls.verify_flags |= ssl.VERIFY_X509_STRICT  # as from Python 3.13 on
        with temporary_connection(credentials, []):
            pass

    secrets = Secrets(tmp_path / "old")
    key = secrets.folder / "ca.key"
    issue_ca()
    secrets.issue("localhost")
    url = tls_broker(floor, secrets, name="localhost").replace("127.0.0.1", "localhost")
    daemon = floor.daemon(ONE, url=url, mqtt={"tls": {"ca": str(secrets.ca)}})
    with pytest.raises(UserError, match=r"a CA without key usage.*keyUsage=") as raised:
        visit()
    issue_ca(re.search(r"keyUsage=\S+Sign", str(raised.value))[0])
    visit()


def test_alpn_is_offered(floor, ours):
    def negotiated():
        with context.wrap_socket(server.accept()[0], server_side=True) as connection:
            return connection.selected_alpn_protocol()

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(ours.folder / "broker.crt", ours.folder / "broker.key")
    context.set_alpn_protocols(["x-amzn-mqtt-ca"])
    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor() as pool:
        server.settimeout(30)
        url, result = f"mqtts://127.0.0.1:{server.getsockname()[1]}", pool.submit(negotiated)
        tls = {"ca": str(ours.ca), "alpn": "x-amzn-mqtt-ca"}
        refusal(floor.daemon(ONE, url=url, mqtt={"tls": tls}))
        assert result.result() == "x-amzn-mqtt-ca"


@pytest.mark.parametrize(("scheme", "protocol"), [("ws", "3.1.1"), ("wss", 5)])
def test_daemon_and_commands_reach_a_broker_by_websocket(floor, ours, scheme, protocol):
    port, mqtt = free_port(), {"protocol": protocol}
    listener = f"listener {port} 127.0.0.1\nprotocol websockets\nsocket_domain ipv4\n"
    if scheme == "wss":
        listener += f"certfile {ours.folder}/broker.crt\nkeyfile {ours.folder}/broker.key"
        mqtt["tls"] = {"ca": str(ours.ca)}
    broker = floor.mosquitto(ROOMY + listener).start()
    sockets = psutil.Process(broker.process.pid).net_connections()
    assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
    spy = floor.client("spc/c/alarm")
    daemon = floor.daemon(ONE, url=f"{scheme}://127.0.0.1:{port}/a/b", mqtt=mqtt).start()
    spy.send_all([("spc/c/sample", CENTRAL)] * 200)
    spy.send("spc/c/sample", json.dumps(SIGNAL) + " " * 200_000)
    spy.wait("spc/c/alarm", seq=201)
    assert "cleared" in nextsample("clear", daemon.path).stdout
    assert daemon.metric("nextsample_broker_connections_total") == 1


def test_a_websocket_url_to_a_plain_port_is_named(floor):
    url = floor.broker.url.replace("mqtt", "ws")
    assert "no WebSocket" in refusal(floor.daemon(ONE, url=url))


def test_plain_mqtt_to_a_tls_port_points_to_tls(floor, ours):
    url = tls_broker(floor, ours).replace("mqtts", "mqtt")
    assert "TLS" in refusal(floor.daemon(ONE, url=url))


def test_a_password_from_the_environment_is_used_and_never_told(floor):
    broker_with_login(floor)
    daemon = floor.daemon(ONE, mqtt={"username": "daemon", "password_env": "SPC_PASSWORD"})
    verbose = ["sh", "-c", 'exec "$@" --log-level debug', "sh", *NEXTSAMPLE]
    daemon.start(env=os.environ | {"SPC_PASSWORD": SECRET}, command=verbose)
    assert charts_a_sample(daemon, floor.client(login=("daemon", SECRET)))
    assert "battery" not in everything_told(daemon)


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_a_refused_login_is_reported_and_a_mended_file_needs_no_restart(floor, protocol):
    broker_with_login(floor)
    file = floor.folder / "password"
    file.write_text("wrong battery\n")
    login = {"username": "daemon", "password_file": str(file), "protocol": protocol}
    daemon = floor.daemon(ONE, mqtt=login).start(ready=False)
    told = complaint(daemon, "refused the login as daemon") + refusal(daemon)
    assert told.count("refused the login as daemon") == 2
    assert daemon.metric("nextsample_broker_connected") == 0

    file.write_bytes(f"{SECRET}\r\n".encode("utf-8-sig"))  # as Notepad saves it
    daemon.wait_for("/readyz")
    assert "battery" not in told + everything_told(daemon)


def test_a_missing_login_is_reported(floor):
    broker_with_login(floor)
    result = nextsample("check", floor.daemon(ONE).path, "--listen", "1s", status=2)
    assert "refused the login without a username" in result.stderr


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_a_refused_subscription_is_reported(floor, protocol):
    # An acl_file grants every subscription and then delivers nothing. This plugin refuses.
    plugin = next(
        chain(*(Path("/usr").glob(f"{lib}/{_PLUGIN}") for lib in ("lib*", "lib/*"))), None
    )
    rules = floor.folder / "rules.json"
    allowed = {"acltype": "subscribePattern", "topic": "spc/+/command", "allow": True}
    defaults = {"publishClientSend": True, "publishClientReceive": True, "subscribe": False}
    policy = {
        "defaultACLAccess": defaults,
        "anonymousGroup": "all",
        "groups": [{"groupname": "all", "roles": [{"rolename": "commands"}]}],
        "roles": [{"rolename": "commands", "acls": [allowed]}],
    }
    rules.write_text(json.dumps(policy))
    floor.mosquitto(
        f"allow_anonymous true\nplugin {plugin or missing('Mosquitto has no security plugin')}\n"
        f"plugin_opt_config_file {rules}"
    ).start()
    daemon = floor.daemon(ONE, mqtt={"protocol": protocol}).start(ready=False)
    complaint(daemon, "refused the subscription to spc/+/sample")
    assert daemon.metric("nextsample_broker_connected") == 1
    assert "refused the subscription to spc/+/sample" in refusal(daemon)


def test_events_that_the_broker_refuses_are_reported_and_kept(floor):
    acl = floor.folder / "acl"
    acl.write_text("topic read #\ntopic write spc/+/sample\n")
    floor.mosquitto(f"allow_anonymous true\nacl_file {acl}").start()
    daemon = floor.daemon(ONE, mqtt={"protocol": "5"}).start(ready=False)
    complaint(daemon, "refuses what the daemon publishes")
    floor.client().send("spc/c/sample", SIGNAL)
    until(lambda: daemon.metric("nextsample_outbox_messages") == 1)


def mistake(folder, mqtt):
    """The message for these settings, found before any connection is tried."""
    with pytest.raises(UserError) as raised:
        settings = load_plant(
            write_plant(folder / "plant.yaml", {"mqtt": mqtt, "charts": ONE})
        ).mqtt
        read_credentials(settings, settings.url)
    return str(raised.value)


@pytest.mark.parametrize(
    ("mqtt", "cure"),
    [
        ({"url": "mqtt://daemon:battery@127.0.0.1"}, "keep the login out of the URL"),
        ({"url": "mqtt://127.0.0.1?password=battery"}, "mqtt://HOST:PORT"),
        ({"url": "wss://127.0.0.1/mqtt?token=battery"}, "wss://HOST:PORT/PATH"),
        ({"url": "mqtt://daemon:battery"}, "mqtt://HOST:PORT"),
        ("mqtt://daemon:battery@127.0.0.1", "url"),
        ([{"url": "mqtt://daemon:battery@127.0.0.1"}], "url"),
        ({"url": URL, "username": "daemon", "password": "battery"}, "password_"),
        ({"url": URL, "username": "daemon", "password_env": "battery!9"}, "name of a variable"),
    ],
)
def test_a_password_in_the_plant_file_is_refused_and_not_repeated(tmp_path, mqtt, cure):
    message = mistake(tmp_path, mqtt).replace(str(tmp_path), "")
    assert cure in message
    assert "battery" not in message


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (None, "cannot be read"),
        (b"\n", "is empty"),
        (b"battery\xff", "not UTF-8"),
        (b"battery" * 10_000, "too long"),
    ],
    ids=["absent", "empty", "binary", "huge"],
)
@pytest.mark.parametrize("key", ["password_file", "password_env"])
def test_an_unusable_password_is_a_users_mistake(tmp_path, monkeypatch, key, content, problem):
    if content is not None:
        (tmp_path / "SPC_PASSWORD").write_bytes(content)
        monkeypatch.setenv("SPC_PASSWORD", os.fsdecode(content.strip()))
    elif key == "password_env":
        problem = "is not set"
    message = mistake(tmp_path, {"url": URL, "username": "daemon", key: "SPC_PASSWORD"})
    assert message.startswith(f"mqtt.{key}: ")
    assert problem in message
    assert "battery" not in message


def test_unusable_certificates_are_a_users_mistake(tmp_path, ours):
    def problem(**tls):
        files = {key: str(path) for key, path in tls.items()}
        return mistake(tmp_path, {"url": "mqtts://127.0.0.1", "tls": files})

    cert, key, locked = ours.folder / "broker.crt", ours.folder / "broker.key", tmp_path / "locked"
    openssl("pkey", "-in", key, "-aes128", "-passout", "pass:battery", "-out", locked)
    assert "cannot be read" in problem(ca=tmp_path / "absent")
    assert "no PEM certificate" in problem(ca=ours.password_file("gauge"))
    assert "no matching PEM pair" in problem(cert=ours.ca, key=key)
    assert "has a passphrase" in problem(cert=cert, key=locked)


def test_nothing_listens_beyond_loopback_unless_told(floor):
    daemon = floor.daemon(ONE, url=None, http={})
    assert load_plant(daemon.path).http.listen == ("127.0.0.1", 8790)

    daemon.plant |= {"http": {"listen": daemon.port}, "mqtt": {"listen": free_port()}}
    daemon.write()
    sockets = psutil.Process(daemon.start().process.pid).net_connections()
    assert [s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN] == ["127.0.0.1"] * 2
