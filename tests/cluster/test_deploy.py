"""The deployment files against their schemas, and the compose services' commands as processes."""

import json
import os
import re
import subprocess
from importlib.resources import files
from pathlib import Path

import jsonschema
import kubernetes_validate
import pytest
import yaml

from helpers import ROOT, bits, needs, write_spec
from ray_cluster import BIN

DEPLOY = ROOT / "cluster/deploy"


def compose(**env):
    Path("empty").touch()
    command = ["docker-compose", "--env-file", Path("empty").resolve(), "-f", ROOT / "docker-compose.yml", "config"]
    return subprocess.run(command, env={"PATH": os.environ["PATH"], **env}, capture_output=True, text=True)


@needs("docker-compose")
def test_the_compose_file_is_valid_and_needs_a_token():
    services = yaml.safe_load(compose(RAY_AUTH_TOKEN="x").stdout)["services"]
    assert all("127.0.0.1" in str(port) for service in services.values() for port in service.get("ports", []))
    assert "volumes" not in services["worker"]
    assert "make .env" in compose().stderr


def test_the_launcher_file_fits_rays_schema():
    schema = json.loads((files("ray") / "autoscaler/ray-schema.json").read_text())
    config = yaml.safe_load((DEPLOY / "aws.yaml").read_text())
    assert not list(jsonschema.Draft7Validator(schema).iter_errors(config))


def test_every_node_is_given_its_agents_ports():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    launcher = yaml.safe_load((DEPLOY / "aws.yaml").read_text())
    cluster = yaml.safe_load((DEPLOY / "rayjob.yaml").read_text())["spec"]["rayClusterSpec"]
    commands = [services[node]["command"] for node in ("head", "worker")]
    commands += [launcher[f"{node}_start_ray_commands"][-1] for node in ("head", "worker")]
    for group in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"]):
        options = {"metrics-export-port": 8080, **group["rayStartParams"]}  # KubeRay's default
        commands.append(" ".join(f"--{name}={value}" for name, value in options.items()))
    for command in commands:
        ports = re.findall(r"--(?:dashboard-agent-grpc|runtime-env-agent|metrics-export)-port=([1-9]\d+)", command)
        assert len(set(ports)) == 3, command


def test_the_rayjobs_pods_fit_the_kubernetes_schema():
    cluster = yaml.safe_load((DEPLOY / "rayjob.yaml").read_text())["spec"]["rayClusterSpec"]
    assert f"ray=={cluster['rayVersion']}\n" in (ROOT / "constraints.txt").read_text()
    for group in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"]):
        pod = {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "ray"}, **group["template"]}
        kubernetes_validate.validate(pod, kubernetes_validate.latest_version(), strict=True)


@pytest.mark.slow
def test_the_slurm_script_runs_its_shard():
    Path("abcix").symlink_to(BIN / "abcix")
    env = {
        **os.environ,
        "PATH": f"{Path.cwd()}:/usr/bin:/bin",
        "SLURM_ARRAY_TASK_ID": "2",
        "SLURM_ARRAY_TASK_COUNT": "4",
    }
    subprocess.run(["bash", DEPLOY / "array.sbatch", write_spec(), "out"], env=env, check=True)
    assert len(bits("out")) == 4 and list(Path("out/runs").glob("*-2of4.parquet"))


SCHEMA = ROOT.parent / "shared/schemas/rayjob-v1.schema.json"


@pytest.mark.skipif(not SCHEMA.exists(), reason="needs KubeRay's schema")
def test_the_rayjob_fits_kuberays_schema():
    jsonschema.validate(yaml.safe_load((DEPLOY / "rayjob.yaml").read_text()), json.loads(SCHEMA.read_text()))
