#!/usr/bin/env bash
# From a fresh Debian 12 machine to a velocity model: installs the packages, builds the programs
# into build/bin, and inverts the Camembert example through the service into build/camembert/out.
set -euo pipefail
cd "$(dirname "$0")/.."

deploy/install-deps.sh
deploy/build.sh fwictl fwid fwi-worker
[[ -f build/camembert/shots.sgy ]] || build/bin/fwictl example camembert build/camembert
build/bin/fwictl run build/camembert/job.toml -o build/camembert/out
echo "The model is build/camembert/out/model.h5; open build/camembert/out/report.html to see it."
