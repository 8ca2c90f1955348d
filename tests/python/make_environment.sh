#!/usr/bin/env bash
# usage: make_environment.sh PYTHON FOLDER
#
# Makes a virtual environment with the packages of requirements.txt, unless it is up to date.
set -euo pipefail

requirements=$(dirname "${BASH_SOURCE[0]}")/requirements.txt
cmp -s "$requirements" "$2/requirements.txt" && exit
"$1" -m venv --clear "$2"
"$2/bin/pip" install --quiet --no-compile --requirement "$requirements"
cp "$requirements" "$2/"
