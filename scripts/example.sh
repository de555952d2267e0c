#!/usr/bin/env bash
# make example [PORT=8000]: the example app on a throwaway server.
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

need_postgres
need_packages python3-psycopg
stage_extension
start_server "fsync = off"
psql -Xq -v ON_ERROR_STOP=1 -f docs/examples/app/schema.sql >/dev/null
"$PYTHON" docs/examples/app/server.py "${PORT:-8000}"
