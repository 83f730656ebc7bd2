# From the repository's root: docker build -f cluster/deploy/Dockerfile -t abcix .
FROM python:3.11-slim

# KubeRay's health probes call wget.
RUN apt-get update && apt-get install -y --no-install-recommends wget && rm -rf /var/lib/apt/lists/*
RUN useradd --create-home --uid 1000 abcix && chmod 755 /home/abcix

COPY . /opt/abcix/source
RUN python -m venv /opt/abcix/env
RUN /opt/abcix/env/bin/pip install --no-cache-dir -c /opt/abcix/source/constraints.txt "/opt/abcix/source[cluster,cma,ioh]"
# A login shell, as KubeRay may start, resets PATH.
RUN ln -s /opt/abcix/env/bin/abcix /opt/abcix/env/bin/ray /usr/local/bin/

# Without this file a starting Ray head asks cloud-metadata addresses where it is.
RUN echo '{}' > /home/abcix/ray_bootstrap_config.yaml

# Ray sends one report even with statistics off; this address goes nowhere.
ENV PATH=/opt/abcix/env/bin:$PATH \
    HOME=/home/abcix \
    RAY_AUTH_MODE=token \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/ \
    OMP_NUM_THREADS=1

USER 1000
WORKDIR /home/abcix
CMD ["abcix", "--help"]
