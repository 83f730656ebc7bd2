"""The store on an S3-protocol server on loopback."""

import boto3
import pytest
from moto.server import ThreadedMotoServer

import abcix
from abcix_experiments.store.merge import merge
from helpers import bits, cli, fill, undisturbed, write_spec

OUT = "s3://results/my-study"


@pytest.fixture
def s3(monkeypatch):
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    address = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    keys = {"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test", "AWS_DEFAULT_REGION": "us-east-1"}
    for name, value in {**keys, "AWS_ENDPOINT_URL": address, "no_proxy": "127.0.0.1"}.items():
        monkeypatch.setenv(name, value)
    client = boto3.client("s3")
    client.create_bucket(Bucket="results")
    yield client
    server.stop()


def keys(s3, prefix):
    return [item["Key"] for item in s3.list_objects_v2(Bucket="results", Prefix=f"my-study/{prefix}")["Contents"]]


def test_run_resume_status_load_and_report(s3):
    fill(write_spec(runs=1), OUT)
    (damaged,) = keys(s3, "runs/part")
    fill(write_spec(runs=2), OUT)
    s3.put_object(Bucket="results", Key=damaged, Body=b"PAR1 cut short")
    assert "4 of 8 runs finished" in cli("status", OUT).stdout
    done = cli("run", write_spec(), "--out", OUT)
    assert "Computing 12 runs" in done.stderr and damaged.rpartition("/")[2] in done.stderr
    assert done.stdout.endswith(f"{OUT}/report/index.html\n") and "my-study/report/index.html" in keys(s3, "report")
    source = {"Bucket": "results", "Key": keys(s3, "runs/part")[0]}
    s3.copy_object(Bucket="results", Key="my-study/runs/part-z.parquet", CopySource=source)  # as racing drivers may
    assert len(abcix.load(OUT)) == 16
    assert fill("spec.toml", OUT) == 0 and "my-study/runs/part-z.parquet" not in keys(s3, "runs")
    merge([OUT], "local", print)
    assert bits("local") == undisturbed("spec.toml")
    assert "not an abcix store" in cli("run", "quick", "--out", "s3://results", status=2).stderr
    assert "s3://absent/x" in cli("run", "quick", "--out", "s3://absent/x", status=1).stderr
