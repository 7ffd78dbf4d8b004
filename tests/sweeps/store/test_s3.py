"""s3:// stores, against a moto server on loopback with dummy keys."""

import os
import pickle
import threading
from pathlib import PurePosixPath
from types import SimpleNamespace

import pytest
import toys

import metasweep as ms
from metasweep.cli.main import main
from metasweep.sweeps.store import bucket
from metasweep.sweeps.store.create import erase_store
from metasweep.sweeps.store.location import locate

pytestmark = pytest.mark.slow


def test_run_resume_verify_reuse_and_overwrite(s3, tmp_path, log):
    url = "s3://sweeps/deep/s.zarr"
    clean = toys.run(toys.spec(), tmp_path / "s.zarr")
    toys.assert_same(toys.run(toys.spec(), url, block_size=40), clean)

    s3.delete_object(Bucket="sweeps", Key="deep/s.zarr/wave/c/0/0")
    s3.put_object(Bucket="sweeps", Key="deep/s.zarr/high/c/1/0", Body=b"")
    for name in ("wave", "high"):
        with pytest.raises(ms.DamageError):
            ms.open(url)[name].load()
    assert [main([*words, url]) for words in (["verify"], ["verify", "--repair"], ["status"])] == [1, 0, 1]
    log.unlink()
    toys.assert_same(toys.run(toys.spec(), url), clean)
    assert len(toys.calls(log)) == 80

    log.unlink()
    toys.run(toys.spec(nx=13), "s3://sweeps/deep/s.zarr2", reuse=url)
    assert len(toys.calls(log)) == 10
    with pytest.raises(ms.InputError, match="different sweep"):
        toys.run(toys.spec(toys.fragile), url)
    assert list(toys.run(toys.spec(toys.fragile), url, overwrite=True)) == ["total", "reason", "status"]
    assert main(["verify", "s3://sweeps/deep/s.zarr2"]) == 0


def test_a_claim_is_never_replaced(s3):
    location = locate("s3://sweeps/claimed")
    for content in (b"first", b"second"):
        location.write("claim", content, replace=False)
    assert location.read("claim") == b"first"
    with pytest.raises(ms.InputError, match="not a metasweep store"):
        toys.run(toys.spec(), "s3://sweeps/claimed")


def test_the_markers_of_folders_are_no_files(s3, log):
    url = "s3://sweeps/marked.zarr"
    s3.put_object(Bucket="sweeps", Key="marked.zarr/", Body=b"")
    clean = toys.run(toys.spec(), url, block_size=40).compute()
    keys = [item["Key"] for item in s3.list_objects_v2(Bucket="sweeps", Prefix="marked.zarr/")["Contents"]]
    folders = {f"{folder}/" for key in keys for folder in PurePosixPath(key).parents[:-1]}
    for folder in (*folders, "marked.zarr/_sweep/failures/", "marked.zarr/_sweep/parts/1/"):
        s3.put_object(Bucket="sweeps", Key=folder, Body=b"")
    s3.put_object(Bucket="sweeps", Key="marked.zarr/wave/c/1/0", Body=b"")
    log.unlink()
    toys.assert_same(toys.run(toys.spec(), url), clean)
    assert len(toys.calls(log)) == 40
    assert [main([command, url]) for command in ("status", "verify")] == [0, 0]

    erase_store(locate(url))  # as `submit --overwrite` does, before its driver starts
    assert list(toys.run(toys.spec(toys.fragile), url)) == ["total", "reason", "status"]


def test_no_key_is_stored_pickled_or_shown(s3, capsys):
    key_id, secret = os.environ["AWS_ACCESS_KEY_ID"], os.environ["AWS_SECRET_ACCESS_KEY"]
    ds = ms.run(toys.spec(), "s3://sweeps/keys.zarr")
    ds.wave.compute()
    assert main(["status", f"s3://{key_id}:{secret}@sweeps/keys.zarr"]) == 2
    assert main(["status", "s3://no-such-bucket/keys.zarr"]) == 1
    shown = "".join(capsys.readouterr())
    assert "NoSuchBucket" in shown
    keys = [item["Key"] for item in s3.list_objects_v2(Bucket="sweeps", Prefix="keys.zarr")["Contents"]]
    contents = [s3.get_object(Bucket="sweeps", Key=key)["Body"].read() for key in keys]
    for content in (*contents, shown.encode(), pickle.dumps(ds)):
        assert key_id.encode() not in content
        assert secret.encode() not in content


def test_missing_keys_are_named(s3, monkeypatch):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    with pytest.raises(ms.InputError, match="Set AWS_ACCESS_KEY_ID"):
        ms.open("s3://sweeps/keys.zarr")


@pytest.fixture
def throttled(s3, monkeypatch):
    """A second door to the same buckets, which answers SlowDown to as many requests as ``refusals`` says."""
    from moto.server import DomainDispatcherApplication, create_backend_app
    from werkzeug.serving import make_server

    moto, state = (
        DomainDispatcherApplication(create_backend_app),
        SimpleNamespace(refusals=0, conditional=True),
    )

    def application(request, start):
        if "HTTP_IF_NONE_MATCH" in request and not state.conditional:
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            start("501 Not Implemented", [("Content-Type", "application/xml")])
            return [b"<Error><Code>NotImplemented</Code></Error>"]
        if state.refusals <= 0 or "/c/" not in request["PATH_INFO"]:
            return moto(request, start)
        state.refusals -= 1
        request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
        start("503 Slow Down", [("Content-Type", "application/xml")])
        return [b"<Error><Code>SlowDown</Code></Error>"]

    server = make_server("127.0.0.1", 0, application, threaded=True)
    threading.Thread(target=server.serve_forever).start()
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.port}")
    yield state
    server.shutdown()


def test_a_service_without_conditional_writes_is_named_at_once(throttled, monkeypatch):
    monkeypatch.setattr(bucket, "time", SimpleNamespace(sleep=pytest.fail, monotonic=lambda: 0))
    throttled.conditional = False
    with pytest.raises(ms.RunError, match=r"no conditional writes.*501"):
        toys.run(toys.spec(), "s3://sweeps/old.zarr")


def test_throttling_is_outlasted_with_growing_pauses(throttled, tmp_path, monkeypatch, caplog):
    pauses = []
    monkeypatch.setattr(bucket, "time", SimpleNamespace(sleep=pauses.append, monotonic=lambda: sum(pauses)))
    throttled.refusals = 18
    ds = toys.run(toys.spec(), "s3://sweeps/slow.zarr", workers=1)
    toys.assert_same(ds, toys.run(toys.spec(), tmp_path / "s.zarr"))
    assert pauses == sorted(pauses)
    assert caplog.text.count("Trying again for up to 30 min") == 1

    throttled.refusals = 99
    monkeypatch.setattr(bucket, "_PATIENCE", 0.1)
    with pytest.raises(ms.RunError, match="503"):
        toys.run(toys.spec(), "s3://sweeps/down.zarr", workers=1)
