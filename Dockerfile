# BASE needs Python 3.11 or later, and either Mosquitto or apt.
ARG BASE=python:3.11-slim-bookworm
FROM ${BASE}

RUN command -v mosquitto || { apt-get update \
    && apt-get install -y --no-install-recommends mosquitto && rm -rf /var/lib/apt/lists/*; }

# scenarios/ is left empty on purpose: a scenario gives away every user's private data.
ENV PATH=/opt/edgebid/bin:$PATH PYTHONUNBUFFERED=1
COPY . /source
RUN python3 -m venv /opt/edgebid && mkdir /source/scenarios \
    && pip install --no-cache-dir -c /source/constraints.txt /source

# What users' own strategies need, as pip's arguments.
ARG PACKAGES=""
RUN [ -z "$PACKAGES" ] || pip install --no-cache-dir $PACKAGES

RUN useradd --uid 10001 --user-group --create-home edgebid
USER edgebid
CMD ["edgebid", "--help"]
