#!/usr/bin/env bash
# Install ibmtag in a clean environment outside the checkout, make the package read-only, and run the demo.
# Usage: scripts/check_install.sh wheel|git
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'chmod -R u+w "$scratch"; rm -rf "$scratch"' EXIT
cd "$scratch"

python3 -m venv env
case "${1:-}" in
  wheel)
    env/bin/pip install --quiet uv
    env/bin/pip wheel --quiet --no-deps --wheel-dir dist "$checkout"
    env/bin/uv pip install --quiet --python env/bin/python dist/*.whl
    ;;
  git) env/bin/pip install --quiet "git+file://$checkout" ;;
  *) echo "usage: $0 wheel|git" >&2 && exit 2 ;;
esac

package=$(env/bin/python -B -c 'import ibmtag; print(ibmtag.__path__[0])')
# Permissions do not bind root, so a file also stands wherever a cache folder would go.
find "$package" -name __pycache__ -prune -exec rm -r {} +
find "$package" -type d -exec touch {}/__pycache__ \;
chmod -R a-w "$package"

XDG_CACHE_HOME="$scratch/cache" env/bin/ibmtag demo --quiet --out demo
for file in report.html results.nc bias.csv recaptures.csv; do test -s "demo/$file"; done
