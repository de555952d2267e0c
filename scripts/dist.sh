#!/usr/bin/env bash
# make dist: the PGXN archive.
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

need_packages zip
name=instruction-$VERSION
copy_sources "$SCRATCH/$name"
rm -f "$name.zip"
(cd "$SCRATCH" && zip -qrX "$ROOT/$name.zip" "$name")
echo "$name.zip"
