#!/usr/bin/env bash
# Configures build/ if that has not been done, and builds the named targets, or all of them.
set -euo pipefail
cd "$(dirname "$0")/.."

[[ -f build/build.ninja || -f build/Makefile ]] || cmake -S . -B build -G Ninja
# A compiler can take 1.5 GB here, so a small machine runs fewer of them than it has cores.
by_memory=$(awk '/^MemAvailable:/ { print int($2 / 1500000) }' /proc/meminfo)
jobs=$(($(nproc) < by_memory ? $(nproc) : by_memory))
cmake --build build --parallel "$((jobs > 0 ? jobs : 1))" --target "${@:-all}"
