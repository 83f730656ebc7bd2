# `make compose` writes a token to .env, starts this, and leaves the report in ./results/report/.
# SPEC names a bundled spec, or a file under ./results as /results/NAME.toml, with its code beside it.
# The agents' ports are fixed, or a node that starts slowly dies: see docs/cluster.md.
x-node: &node
  image: ${ABCIX_IMAGE:-abcix}
  pull_policy: never
  user: "${ABCIX_UID:-1000}"
  init: true
  shm_size: 512m
  environment:
    RAY_AUTH_TOKEN: "${RAY_AUTH_TOKEN:?run make .env first}"

services:
  head:
    <<: *node
    build:
      context: .
      dockerfile: cluster/deploy/Dockerfile
      args:
        BASE: ${ABCIX_BASE:-python:3.11-slim}
    command: >-
      ray start --head --block --port=6379 --num-cpus=0 --dashboard-host=0.0.0.0
      --object-store-memory=200000000 --disable-usage-stats
      --dashboard-agent-grpc-port=8266 --runtime-env-agent-port=8267 --metrics-export-port=8080
    ports:
      - "127.0.0.1:8265:8265"
    volumes:
      - ./results:/results # the job's driver runs here; workers have no volume
    healthcheck:
      # The dashboard answers before the node's agent, which starts jobs, is there.
      test: wget -q -O - http://127.0.0.1:8265/api/gcs_healthz http://127.0.0.1:52365/api/local_raylet_healthz
      interval: 5s
      timeout: 5s
      retries: 60

  worker:
    <<: *node
    command: >-
      ray start --block --address=head:6379 --num-cpus=${WORKER_CPUS:-1}
      --object-store-memory=200000000 --disable-usage-stats
      --dashboard-agent-grpc-port=8266 --runtime-env-agent-port=8267 --metrics-export-port=8080
    restart: on-failure
    depends_on:
      head:
        condition: service_healthy
    healthcheck:
      test: wget -q -O - http://127.0.0.1:52365/api/local_raylet_healthz
      interval: 5s
      timeout: 5s
      retries: 60

  job:
    <<: *node
    command: [abcix, submit, "${SPEC:-grid}", --address, "http://head:8265", --out, /results, --allow-other-files]
    volumes:
      - ./results:/results:ro
    depends_on:
      worker:
        condition: service_healthy
