#!/usr/bin/env bash
# Builds a stand-in for the Dockerfile's base image, for machines that cannot pull one.
# It is Debian with Python and Mosquitto, and with edgebid's dependencies as wheels, so that a
# build on it needs no network. Prints the image's name. Needs root, debootstrap and Docker.
set -euo pipefail
cd "$(dirname "$0")/../.."

system=edgebid-stand-in-system
image="edgebid-stand-in:$(cat "$0" constraints.txt pyproject.toml | sha256sum | cut -c1-12)"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

if ! docker image inspect "$system" >/dev/null 2>&1; then
    debootstrap --variant=minbase --include=python3,python3-venv,mosquitto bookworm "$work/root" >&2
    rm -rf "$work"/root/var/cache/apt/archives/*.deb "$work"/root/usr/share/{doc,man,locale}
    tar -C "$work/root" -c . | docker import - "$system" >&2
fi

if ! docker image inspect "$image" >/dev/null 2>&1; then
    mkdir -p "$work/context/wheels"
    .venv/bin/python - >"$work/requirements.txt" <<'PYTHON'
import tomllib
project = tomllib.load(open("pyproject.toml", "rb"))
print(*project["build-system"]["requires"], *project["project"]["dependencies"], sep="\n")
PYTHON
    .venv/bin/python -m pip download --quiet --python-version 3.11 --only-binary :all: \
        -c constraints.txt -r "$work/requirements.txt" -d "$work/context/wheels" >&2
    printf 'FROM %s\nCOPY wheels /wheels\nENV PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels\n' "$system" \
        >"$work/context/Dockerfile"
    docker build --quiet --tag "$image" "$work/context" >&2
fi
echo "$image"
