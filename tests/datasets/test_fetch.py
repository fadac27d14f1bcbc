"""Downloads, from a server on the loopback interface only."""

import hashlib
import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from refimpl.datasets import DataUnavailableError, _fetch
from refimpl.datasets._fetch import RemoteFile, fetch
from tools.chapters import ROOT

CONTENT = b"x,y\n" + b"1,2\n" * 500
SHA256 = hashlib.sha256(CONTENT).hexdigest()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if self.path == "/silent":
            self.server.released.wait(20)
            return
        self.send_response(404 if self.path == "/gone" else 200)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        replies = {"/corrupt": CONTENT.replace(b"2", b"3"), "/cut": CONTENT[:100]}
        self.wfile.write(replies.get(self.path, CONTENT))

    def log_message(self, *arguments):
        pass


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(_fetch, "cache_folder", lambda: tmp_path / "cache")
    monkeypatch.delenv("REFIMPL_DATA", raising=False)
    return tmp_path / "cache"


@pytest.fixture
def server(cache, monkeypatch):
    monkeypatch.delenv("REFIMPL_OFFLINE", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.released = [], threading.Event()
        address = f"http://127.0.0.1:{server.server_port}"
        server.file = lambda path: RemoteFile("table.csv", address + path, SHA256)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.released.set()
        server.shutdown()


def test_a_file_is_downloaded_once(server, cache):
    assert fetch(server.file("/good")).read_bytes() == CONTENT
    assert fetch(server.file("/good")) == cache / "table.csv"
    assert server.requests == ["/good"]


@pytest.mark.parametrize(
    ("path", "reason"),
    [
        ("/corrupt", "wrong checksum"),
        ("/cut", "download failed"),
        ("/gone", "404"),
        ("/silent", "timed out"),
    ],
)
def test_a_bad_reply_leaves_nothing_behind(server, cache, path, reason, monkeypatch):
    if path == "/silent":
        monkeypatch.setattr(_fetch, "TIMEOUT_SECONDS", 0.2)
    with pytest.raises(DataUnavailableError, match=reason):
        fetch(server.file(path))
    assert list(cache.iterdir()) == []


def test_a_damaged_cache_is_replaced(server, cache):
    cache.mkdir()
    (cache / "table.csv").write_bytes(CONTENT[:7])
    assert fetch(server.file("/good")).read_bytes() == CONTENT


def test_offline_says_where_to_get_the_file_and_where_to_put_it(
    server, cache, monkeypatch
):
    monkeypatch.setenv("REFIMPL_OFFLINE", "1")
    with pytest.raises(DataUnavailableError) as error:
        fetch(server.file("/good"))
    for part in (server.file("/good").url, str(cache / "table.csv"), "REFIMPL_DATA"):
        assert part in str(error.value)
    assert server.requests == []


def test_the_users_folder_comes_first_and_is_never_altered(
    server, tmp_path, monkeypatch
):
    fetch(server.file("/good"))
    monkeypatch.setenv("REFIMPL_DATA", str(tmp_path))
    own = tmp_path / "table.csv"
    own.write_bytes(CONTENT)
    assert fetch(server.file("/good")) == own
    own.write_bytes(b"edited")
    with pytest.raises(DataUnavailableError, match="differs from the published file"):
        fetch(server.file("/good"))
    assert own.read_bytes() == b"edited"
    assert len(server.requests) == 1


@pytest.mark.parametrize(
    ("option", "outcome"), [("-n2", {"skipped": 2}), ("--no-skips", {"errors": 2})]
)
def test_a_test_run_asks_the_network_once(
    server, pytester, run_pytest, monkeypatch, option, outcome
):
    monkeypatch.setenv("PYTHONPATH", f"{ROOT}{os.pathsep}{ROOT / 'src'}")
    pytester.makeconftest(f"""
        from refimpl.datasets._fetch import RemoteFile
        from refimpl.datasets._unbundled import FILES_OF_LOADER

        FILES_OF_LOADER.clear()
        FILES_OF_LOADER.update(dict.fromkeys("ab", [{server.file("/gone")!r}]))
        pytest_plugins = ["tools.data_plugin"]
    """)
    pytester.makepyfile("""
        import pytest

        @pytest.mark.needs_data("a")
        def test_a(): assert False

        @pytest.mark.needs_data("b")
        def test_b(): assert False

        def test_other(): assert True
    """)
    result = run_pytest("-pxdist.plugin", option, "-ra")
    result.assert_outcomes(passed=1, **outcome)
    result.stdout.fnmatch_lines(["*table.csv is not available*"])
    assert server.requests == ["/gone"]
