#!/usr/bin/env bash
# Installs what the tests need, builds everything into build/ and runs them. Arguments go to ctest.
set -euo pipefail
cd "$(dirname "$0")/.."

deploy/install-deps.sh
deploy/build.sh
ctest --test-dir build --parallel "$(nproc)" --output-on-failure --no-tests=error "$@"
