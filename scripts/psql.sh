#!/usr/bin/env bash
# make psql: a prompt on the data of the demo.
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

need_postgres
stage_extension
start_server "fsync = off"
psql -X -v ON_ERROR_STOP=1 -f docs/examples/demo.sql >/dev/null
echo "Try: TABLE instruction.price_list;   \\df instruction_*   Leaving deletes the data."
trap : INT # Ctrl-C belongs to psql
psql
