# The service (the default target):  docker build -t ecglocate .
# The offline pipeline (x86-64):     docker build --target pipeline -t ecglocate-pipeline .
ARG BASE=python:3.14-slim-trixie

FROM ${BASE} AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /src
COPY . .
RUN python3 -m venv /opt/ecglocate \
    && /opt/ecglocate/bin/pip install --constraint constraints.txt .

FROM build AS build-pipeline
RUN /opt/ecglocate/bin/pip install --constraint constraints.txt ".[personalise]"

FROM ${BASE} AS runtime
RUN useradd --uid 10001 --create-home ecglocate \
    && install -d -o ecglocate -g ecglocate /data
ENV PATH=/opt/ecglocate/bin:$PATH PYTHONUNBUFFERED=1
WORKDIR /data

FROM runtime AS pipeline
# dolfinx compiles its forms when it runs. Debian keeps only its newest package versions, so none is pinned.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends gcc libc6-dev \
    && rm -rf /var/lib/apt/lists/*
COPY --from=build-pipeline /opt/ecglocate /opt/ecglocate
USER 10001
ENTRYPOINT ["ecglocate"]
CMD ["--help"]

FROM runtime AS service
COPY --from=build /opt/ecglocate /opt/ecglocate
USER 10001
# Beyond loopback, `serve` asks for ECGLOCATE_API_KEYS or ECGLOCATE_ALLOW_NO_KEYS=true.
ENV ECGLOCATE_HOST=0.0.0.0 ECGLOCATE_PORT=8000 ECGLOCATE_DATA_DIR=/data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=20s \
    CMD ["python3", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.environ['ECGLOCATE_PORT'])); c.request('GET', '/health'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["ecglocate"]
CMD ["serve"]
