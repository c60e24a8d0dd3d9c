"""The loaders, against invented tables on a server of our own."""

import io
import tarfile
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from splcm.study.running.downloads import GENES, PARKINSONS, checksum, load

VALUES = np.random.default_rng(0).normal(size=(4, 3))
VOICES = pd.DataFrame(VALUES, columns=["a", "b", "c"]).assign(name=list("wxyz"))
PROBES = pd.DataFrame(np.arange(1, 13).reshape(4, 3) / 7, columns=["g1", "g2", "g3"])


def zipped(table):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("parkinsons.data", table.to_csv(index=False))
    return content.getvalue()


def r_package():
    """probes.RData holds PROBES: R's save() of a matrix geneExpression with names on both sides."""
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        archive.add(Path(__file__).with_name("probes.RData"), "BDgraph/data/geneExpression.RData")
    return content.getvalue()


class Publisher(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(self.server.content)))
        self.end_headers()
        self.wfile.write(self.server.content[: self.server.cut])

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.delenv("SPLCM_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.requests, server.status, server.content, server.cut = 0, 200, zipped(VOICES), None
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache")
    return tmp_path / "cache"


def served(dataset, table, server):
    url = f"http://127.0.0.1:{server.server_port}/{dataset.archive}"
    return replace(dataset, url=url, checksum=checksum(table))


@pytest.fixture
def voices(server):
    return served(PARKINSONS, VOICES, server)


def test_a_download_is_cached(server, voices):
    for _ in range(2):
        pd.testing.assert_frame_equal(load(voices), VOICES)
    assert server.requests == 1


def test_the_genes_are_read_from_an_r_package(server):
    server.content = r_package()
    pd.testing.assert_frame_equal(load(served(GENES, PROBES, server)), PROBES)


@pytest.mark.parametrize(
    "fault",
    [
        {"status": 404},
        {"cut": 100},
        {"content": b"<html>Please sign in</html>"},
        {"content": zipped(VOICES.assign(a=VOICES.a + 0.001))},
        {"content": zipped(VOICES.assign(name=list("zyxw")))},
    ],
    ids=["missing", "cut", "not an archive", "other numbers", "other names"],
)
def test_a_bad_download_leaves_nothing_and_says_what_to_do(server, voices, cache, fault):
    vars(server).update(fault)
    with pytest.raises(ValueError, match="could not download") as caught:
        load(voices)
    assert str(cache / "parkinsons.zip") in str(caught.value)
    assert "\n" not in str(caught.value)
    assert not list(cache.iterdir())


def test_a_damaged_cache_is_replaced(server, voices, cache):
    cache.mkdir()
    (cache / "parkinsons.zip").write_bytes(b"PK")
    pd.testing.assert_frame_equal(load(voices), VOICES)
    assert (cache / "parkinsons.zip").read_bytes() == server.content


def test_a_folder_comes_before_the_network(server, voices, tmp_path, monkeypatch):
    (tmp_path / "parkinsons.zip").write_bytes(server.content)
    pd.testing.assert_frame_equal(load(voices, str(tmp_path)), VOICES)

    (other := tmp_path / "other").mkdir()
    monkeypatch.setenv("SPLCM_DATA", str(other))
    VOICES[:3].to_csv(other / "parkinsons.data", index=False)
    with pytest.raises(ValueError, match=r"parkinsons\.data does not hold the published values"):
        load(voices, str(tmp_path))
    assert server.requests == 0
