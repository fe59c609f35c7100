"""A local run serves only its own driver."""

import asyncio
import http.client
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from distributed import Security
from distributed.core import rpc

from slopedist.cluster._keys import new_keys
from slopedist.cluster._local import local_workers


async def ask_identity(address, security):
    async with rpc(address, timeout=1, connection_args=security.get_connection_args("client")) as server:
        return await asyncio.wait_for(server.identity(), 5)


def http_status(port, page):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=5)
    try:
        connection.request("GET", page)
        return connection.getresponse().status
    finally:
        connection.close()


@pytest.mark.slow
def test_a_client_without_the_key_is_refused():
    with local_workers(1, preload="slopedist.driver._preload")() as dispatcher:
        client = dispatcher._client
        scheduler = client.cluster.scheduler
        (worker,) = scheduler.workers.values()
        own_certificate = client.security.tls_ca_file
        other_keys = new_keys().security()
        other_keys.tls_ca_file = own_certificate  # it trusts the run, so that only the run can refuse
        for address in (scheduler.address, worker.address, worker.nanny):
            assert asyncio.run(ask_identity(address, client.security))["type"]
            with pytest.raises(OSError):
                asyncio.run(ask_identity(address, other_keys))
            with pytest.raises(OSError):
                asyncio.run(ask_identity(address.replace("tls://", "tcp://"), Security()))
        assert http_status(scheduler.http_server.port, "/json/identity.json") == 404
        assert [result for _, result in dispatcher.map(sum, [3])] == [3]


def test_no_clock_finds_the_certificate_out_of_date():
    certificate = x509.load_pem_x509_certificate(new_keys().certificate.encode())
    ten_years = timedelta(days=3650)
    assert certificate.not_valid_before_utc < datetime.now(UTC) - ten_years
    assert certificate.not_valid_after_utc > datetime.now(UTC) + ten_years
