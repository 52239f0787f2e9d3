"""Which broker is used, and how far it is trusted."""

import ssl
import subprocess

import kombu.pools
import pytest

from pricing.dispatch.broker import Broker
from pricing.dispatch.tls import split_tls
from pricing.errors import InputError
from tests.support.cluster import Cluster
from tests.support.servers import PASSWORD, Redis, free_port


class TlsRedis(Redis):
    """Its certificate is its own authority, and names 127.0.0.1 but not localhost."""

    def prepare(self):
        self.certificate, self.tls_port = self.folder / "certificate.pem", free_port()
        request = (
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 "
            "-subj /CN=a -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out certificate.pem"
        )
        subprocess.run(request.split(), cwd=self.folder, check=True, capture_output=True)
        self.options = (
            f"--tls-port {self.tls_port} --tls-cert-file certificate.pem --tls-key-file key.pem "
            "--tls-auth-clients no"
        ).split()

    def tls_url(self, options, host="127.0.0.1"):
        query = options.format(authority=f"ssl_ca_certs={self.certificate}")
        return f"rediss://:{PASSWORD}@{host}:{self.tls_port}/0{query}"


@pytest.fixture(scope="module")
def secured():
    if not Redis.binary():
        pytest.skip("redis-server is not installed")
    with TlsRedis() as server:
        yield server


@pytest.mark.slow
@pytest.mark.parametrize(
    ("host", "options", "trusted"),
    [
        ("127.0.0.1", "", False),
        ("localhost", "?{authority}", False),
        ("127.0.0.1", "?{authority}", True),
        ("127.0.0.1", "?{authority}&ssl_cert_reqs=CERT_REQUIRED", True),
        ("127.0.0.1", "?{authority}&ssl_cert_reqs=required", True),
        ("localhost", "?{authority}&ssl_check_hostname=false", True),
        ("127.0.0.1", "?ssl_cert_reqs=CERT_NONE", True),
    ],
)
def test_both_clients_verify_the_certificate_alike(secured, host, options, trusted):
    # Its pools would take two URLs that differ only in these options for one.
    kombu.pools.reset()
    plain, broker = Broker(secured.url), Broker(secured.tls_url(options, host))
    before = plain.backlog()
    broker.send([1])
    assert plain.backlog() - before == trusted
    if trusted:
        assert broker.backlog() == before + 1
    else:
        with pytest.raises(Exception, match="certificate verify failed"):
            broker.backlog()


@pytest.mark.slow
def test_a_worker_sweeps_under_a_private_authority_and_stops_without_one(
    secured, tmp_path, spec_file
):
    with Cluster(tmp_path, f"sqlite:///{tmp_path}/a.db", secured, lease_seconds=30) as cluster:
        for url, why in (
            (secured.tls_url(""), "certificate verify failed"),
            (secured.url.replace(PASSWORD, "mistyped"), "password"),
        ):
            assert why in cluster("worker", broker_url=url, code=1).stderr
        cluster.set(broker_url=secured.tls_url("?{authority}&ssl_cert_reqs=CERT_REQUIRED"))
        [worker] = cluster.workers()
        assert cluster.json("run", spec_file)["status"] == "succeeded"
        assert cluster.json("doctor")["ok"]
        assert "WARNING" not in worker.log.read_text()


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("ssl_ca_cert=a.pem", "Did you mean 'ssl_ca_certs'"),
        ("ssl_ca_certs=absent.pem", "there is no file absent.pem"),
        ("ssl_cert_reqs=", "must be required or optional or none"),
    ],
)
def test_a_wrong_tls_option_is_explained(option, message):
    with pytest.raises(InputError, match=message):
        split_tls(f"rediss://127.0.0.1/0?{option}")


def test_the_default_is_to_verify():
    wanted = {"ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_check_hostname": True}
    assert split_tls("rediss://127.0.0.1/0") == ("rediss://127.0.0.1/0", wanted)


def test_another_applications_celery_variables_are_ignored(redis, monkeypatch):
    for name in ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND"):
        monkeypatch.setenv(f"CELERY_{name}", redis.url.replace("/0", "/1"))
    monkeypatch.setenv("CELERY_LOADER", "their.loader")
    monkeypatch.setenv("DJANGO_SETTINGS_MODULE", "their.settings")
    broker = Broker(redis.url)
    broker.send([1])
    assert broker.backlog() == 1
    assert (broker.app.conf.broker_read_url, broker.app.conf.result_backend) == (redis.url, None)
