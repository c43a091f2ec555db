import subprocess

import pytest

from tests.deploy.stack import COMPOSE
from tests.support.certificates import Secrets, openssl


def contents(secrets):
    return {path.name: path.read_bytes() for path in secrets.folder.iterdir()}


def test_secrets_are_private_to_the_folder_and_name_every_host(tmp_path):
    secrets = Secrets(tmp_path / "secrets", "spc.example", "192.0.2.7", "2001:db8::7")
    assert secrets.folder.stat().st_mode & 0o077 == 0
    assert (secrets.folder / "ca.key").stat().st_mode & 0o077 == 0
    for secret in COMPOSE["secrets"].values():
        assert (tmp_path / secret["file"]).stat().st_mode & 0o004
    users = ("gauge", "operator", "nextsample", "grafana-admin")
    assert len({secrets.password(user) for user in users}) == len(users)

    # Python checks this strictly from 3.13 on.
    verify = ("verify", "-x509_strict", "-purpose", "sslserver", "-CAfile", secrets.ca)
    hosts = {
        "hostname": ["mosquitto", "localhost", "spc.example"],
        "ip": ["192.0.2.7", "2001:db8::7"],
    }
    for kind, names in hosts.items():
        for name in names:
            assert "OK" in openssl(*verify, f"-verify_{kind}", name, secrets.folder / "broker.crt")


def test_running_it_again_renews_only_what_was_deleted(tmp_path):
    before = contents(Secrets(tmp_path))
    with pytest.raises(subprocess.CalledProcessError) as raised:
        Secrets(tmp_path, "spc.example")
    assert b"does not name spc.example" in raised.value.stderr

    (tmp_path / "broker.crt").unlink()
    (tmp_path / "gauge.password").unlink()
    after = contents(Secrets(tmp_path, "spc.example"))
    renewed = {name for name in before if before[name] != after[name]}
    assert renewed == {"broker.crt", "broker.key", "gauge.password", "passwords"}
