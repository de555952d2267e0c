#!/usr/bin/env bash
# make demo: walks through the main job on a throwaway server.
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

need_postgres
stage_extension
start_server "fsync = off"
echo
psql -X -P pager=off -v ON_ERROR_STOP=1 -f docs/examples/demo.sql
echo "The server is thrown away now. 'make psql' opens a prompt on the same data."
