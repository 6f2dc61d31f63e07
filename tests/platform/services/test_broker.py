"""Celery's connection to Redis, through a stand-in for a server with TLS."""

import os
import select
import socket
import socketserver
import ssl
import subprocess
import sys
import threading
from contextlib import suppress

import pytest

CONNECT = """
from sunwarden.celery import app
with app.connection_for_write() as connection:
    connection.ensure_connection(max_retries=0)
    options = connection.default_channel.client.connection_pool.connection_kwargs
    print("connected to", options["db"], "within", options["socket_timeout"])
"""


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    """It signs itself, names 127.0.0.1 alone, and has its key in the same file."""
    path = tmp_path_factory.mktemp("tls") / "redis.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    options = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", path, "-out", path]
    subprocess.run([*command.split(), *options], check=True, capture_output=True)
    return path


@pytest.fixture(scope="module")
def tls_port(stack, certificate):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate)

    def relay(request, *_):
        with (
            suppress(OSError),
            context.wrap_socket(request, server_side=True) as near,
            socket.create_connection(("127.0.0.1", stack.home.config.redis_port)) as far,
        ):
            while data := (source := select.select([near, far], [], [])[0][0]).recv(2**16):
                (far if source is near else near).sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), relay) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_address[1]
        server.shutdown()


@pytest.mark.long
@pytest.mark.parametrize(
    ("host", "options", "said"),
    [
        ("127.0.0.1", "", "certificate verify failed"),
        ("localhost", "ssl_ca_certs={}", "Hostname mismatch"),
        ("127.0.0.1", "ssl_ca_certs={}", "connected to 0 within 2"),
        ("localhost", "ssl_ca_certs={}&ssl_check_hostname=no", "connected"),
        ("localhost", "ssl_cert_reqs=none&db=3&socket_timeout=7", "connected to 3 within 7"),
    ],
)
def test_celery_verifies_the_server_unless_the_url_says_otherwise(
    stack, certificate, tls_port, host, options, said
):
    password = stack.home.config.redis_password
    url = f"rediss://:{password}@{host}:{tls_port}/0?{options.format(certificate)}"
    done = subprocess.run(
        [sys.executable, "-P", "-c", CONNECT],
        env=os.environ | {"REDIS_URL": url},
        capture_output=True,
        text=True,
    )
    assert said in (done.stdout or done.stderr)
