#!/usr/bin/env bash
# Installs rbdo as a user does, with no extras, and runs a study from an empty folder: for each Python, once from a
# built wheel and once from the git URL of the last commit. It takes minutes, so it is no part of .ci/run.
set -euo pipefail

usage() {
    echo "usage: $0 [--study NAME] [--jobs N] PYTHON..." >&2
    exit 2
}

study=ebike-housing
options=()
while [[ ${1:-} == -* ]]; do
    (($# > 1)) || usage
    case $1 in
        --study) study=$2 ;;
        --jobs) options+=(--jobs "$2") ;;
        *) usage ;;
    esac
    shift 2
done
(($#)) || usage

checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# Neither the checkout nor kernels compiled earlier may stand in for what was installed.
unset PYTHONPATH NUMBA_CACHE_DIR

check() {
    "$1" - "$study" <<'PYTHON'
import json
import sys
from importlib import resources
from pathlib import Path

for package in ("rbdo", "fe_adapters", "surrogates", "studies"):
    marker = resources.files(package) / "py.typed"
    assert marker.is_file() and str(marker).startswith(sys.prefix), f"{marker} is not installed"
result = json.loads(Path("out/result.json").read_text(encoding="utf-8"))
best = result["best"]
assert result["feasible"] and 0 < best["pf"] <= result["target"], "the best design misses the target"
assert best["verified"] or result["next_designs"], "the best design is not verified"
assert sys.argv[1] in Path("out/report.html").read_text(encoding="utf-8"), "the report does not name the study"
PYTHON
}

try() {
    local python=$1 source=$2 place=$3
    "$python" -m venv "$place/environment"
    local bin=$place/environment/bin
    if [[ $source == wheel ]]; then
        "$bin/pip" wheel --quiet --no-deps --wheel-dir "$place" "$checkout"
        "$bin/pip" install --quiet --no-compile "$place"/rbdo-*.whl
    else
        "$bin/pip" install --quiet --no-compile "git+file://$checkout@$(git -C "$checkout" rev-parse HEAD)"
    fi
    "$bin/pip" check
    mkdir "$place/empty"
    cd "$place/empty"
    "$bin/rbdo" run "$study" --quick --out out "${options[@]}"
    check "$bin/python"
}

outcomes=()
for python in "$@"; do
    for source in wheel git; do
        echo "== $python, from $source"
        mkdir "$work/try"
        # In a condition, bash would ignore every failure but the last.
        set +e
        (set -e; try "$python" "$source" "$work/try")
        status=$?
        set -e
        ((status)) && verdict=FAILED || verdict=passed
        outcomes+=("$verdict: $python, from $source")
        rm -rf "$work/try"
    done
done
printf '%s\n' "${outcomes[@]}"
[[ ${outcomes[*]} != *FAILED:* ]]
