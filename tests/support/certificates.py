"""A private CA, a broker's certificate and passwords, made by the script that ships."""

import subprocess

from tests.support.needs import ROOT, program

SCRIPT = ROOT / "deploy" / "make-secrets.sh"


def openssl(*arguments):
    command = [program("openssl"), *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


class Secrets:
    def __init__(self, folder, *hosts):
        program("openssl")
        subprocess.run([SCRIPT, folder, *hosts], check=True, capture_output=True)
        self.folder = folder
        self.ca = folder / "ca.crt"

    def password_file(self, user):
        return self.folder / f"{user}.password"

    def password(self, user):
        return self.password_file(user).read_text().strip()

    def issue(self, name):
        """The `cert` and `key` of a certificate from this CA, which names no host."""
        cert, key = self.folder / f"{name}.crt", self.folder / f"{name}.key"
        openssl(
            *("req", "-x509", "-newkey", "rsa:2048", "-noenc", "-days", 825),
            *("-subj", f"/CN={name}", "-addext", "basicConstraints=CA:FALSE"),
            *("-CA", self.ca, "-CAkey", self.folder / "ca.key", "-keyout", key, "-out", cert),
        )
        return {"cert": str(cert), "key": str(key)}
