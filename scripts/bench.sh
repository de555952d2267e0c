#!/usr/bin/env bash
# make bench [CASES='estimates charges storage inserts history scaling']
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

need_postgres
need_packages python3-psycopg
stage_extension
start_server "fsync = on" "shared_buffers = 2GB" "max_wal_size = 8GB"
read -ra cases <<<"${CASES:-}"
"$PYTHON" test/bench/bench.py "${cases[@]}"
