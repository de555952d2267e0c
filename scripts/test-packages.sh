#!/usr/bin/env bash
# make test-packages: the archive, the Debian package and a clone each install and run the main job.
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

remove_extension() {
	rm -f "$STAGE$("$PG_CONFIG" --pkglibdir)"/instruction.so "$STAGE$("$PG_CONFIG" --sharedir)"/extension/instruction*
}

main_job_runs() {
	createdb "$1"
	psql -X -v ON_ERROR_STOP=1 -d "$1" -f "$2" >"$SCRATCH/output"
	grep -E '₱562.00 +\| +562.00 \| +0$' "$SCRATCH/output" >/dev/null
	remove_extension
	echo "ok: $1"
}

# Building must need neither git nor apt, which is how these scripts would reach a network.
offline() {
	PATH=$SCRATCH/offline:$PATH "$@"
}

need_postgres
need_packages git zip unzip dpkg-dev python3 lintian
mkdir "$SCRATCH/offline"
ln -s /bin/false "$SCRATCH/offline/git"
ln -s /bin/false "$SCRATCH/offline/apt-get"
stage_server
remove_extension
start_server "fsync = off"
copy_sources "$SCRATCH/sources"

offline make -s -C "$SCRATCH/sources" dist
unzip -q "$SCRATCH/sources/instruction-$VERSION.zip" -d "$SCRATCH"
unpacked=$SCRATCH/instruction-$VERSION
"$PYTHON" scripts/check_meta.py "$unpacked"
offline make -s -j"$(nproc)" -C "$unpacked"
offline make -s -C "$unpacked" install DESTDIR="$STAGE"
main_job_runs archive "$unpacked/docs/examples/demo.sql"

offline make -s -C "$unpacked" deb
apt-get install --simulate "$unpacked"/*.deb >/dev/null
lintian --allow-root --fail-on error "$unpacked"/*.deb
dpkg-deb -x "$unpacked"/*.deb "$STAGE"
main_job_runs deb "$STAGE/usr/share/doc/postgresql-$PG_MAJOR-instruction/docs/examples/demo.sql"

git clone -q "file://$ROOT" "$SCRATCH/clone"
install_from "$SCRATCH/clone"
main_job_runs clone "$SCRATCH/clone/docs/examples/demo.sql"
