#!/usr/bin/env bash
# make test-slow: crashes, replicas, pooling, pg_cron, upgrades and sanitizers.
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

need_postgres
need_test_tools
need_packages git pgbouncer "postgresql-$PG_MAJOR-cron"
stage_extension
start_server "fsync = off"
run_pytest test/t/slow
