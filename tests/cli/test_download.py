import gzip
import hashlib
import io
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from support import as_json, invoke, refusal, succeed

FOLDER = "warcraft_shortest_path_oneskin"


def archive(*entries):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz") as tar:
        for name, kind in entries:
            member = tarfile.TarInfo(name)
            member.type, member.linkname = kind, "elsewhere"
            member.size = 4 if kind == tarfile.REGTYPE else 0
            tar.addfile(member, io.BytesIO(b"maps"))
    return content.getvalue()


GOOD = archive((f"{FOLDER}/12x12/train_maps.npy", tarfile.REGTYPE))


@pytest.fixture
def serve():
    """Serve bytes on loopback, and return the command that downloads them."""
    reply = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(reply["status"])
            self.send_header("Content-Length", str(len(reply["body"]) + reply["missing"]))
            self.end_headers()
            self.wfile.write(reply["body"])

        def log_message(self, *_):
            pass

    def command(body, status=200, missing=0, md5=None):
        reply.update(body=body, status=status, missing=missing)
        url, md5 = f"http://127.0.0.1:{server.server_port}/a", md5 or hashlib.md5(body).hexdigest()
        return "data", "download", "--to", "here", "--url", url, "--md5", md5

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield command
        server.shutdown()


def test_an_archive_is_unpacked_once(serve):
    folder = Path(as_json(*serve(GOOD))["path"])
    assert (folder / "12x12" / "train_maps.npy").read_bytes() == b"maps"
    assert "already there" in succeed(*serve(b"", status=500)).stderr


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ({"body": GOOD, "md5": "0" * 32}, "does not match"),
        ({"body": GOOD, "missing": 100}, "100 more expected"),
        ({"body": b"", "status": 404}, "404"),
        ({"body": b"<html>"}, "not a readable tar"),
        ({"body": archive(("other/a", tarfile.REGTYPE))}, "no folder named"),
        ({"body": archive(("../../../escaped", tarfile.REGTYPE))}, "unsafe entry"),
        ({"body": archive((f"{FOLDER}/link", tarfile.SYMTYPE))}, "unsafe entry"),
    ],
)
def test_a_bad_download_leaves_nothing(serve, tmp_path, reply, message):
    result = invoke(*serve(**reply))
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert {path.name for path in tmp_path.rglob("*")} <= {"here", ".download.lock"}


def test_no_flipped_bit_gets_past_the_archives_own_checksum(serve, tmp_path):
    # Stored without compression, so that only the checksum can show the damage.
    good = gzip.compress(gzip.decompress(GOOD), compresslevel=0)
    for place in (good.rindex(b"maps"), len(good) - 100, len(good) - 6):
        damaged = bytearray(good)
        damaged[place] ^= 1
        assert "damaged" in refusal(*serve(bytes(damaged)))
        assert not (tmp_path / "here" / FOLDER).exists()


def test_generate_fills_the_cache_and_clear_empties_only_its_own_part(tmp_path, monkeypatch):
    monkeypatch.setenv("INFEROPT_CACHE", str(tmp_path))
    (tmp_path / "notes.txt").write_text("mine")
    sizes = [f"problem.data.n_{split}=1" for split in ("train", "val", "test")]
    assert as_json("data", "generate", *sizes)["kind"] == "generated"
    size = as_json("data")["bytes"]["generated"]
    assert as_json("data", "clear")["freed_bytes"] == size > 0
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
