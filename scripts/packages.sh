# shellcheck shell=bash
# Installs the Debian packages that a task needs.

as_root() {
	if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}

is_installed() {
	[ "$(dpkg-query -W -f='${db:Status-Status}' "$1" 2>/dev/null)" = installed ]
}

refresh_package_lists() {
	[ -n "${lists_are_fresh:-}" ] || as_root apt-get -qq update
	lists_are_fresh=1
}

need_packages() {
	local package log missing=()
	command -v dpkg-query >/dev/null || return 0
	for package in "$@"; do
		is_installed "$package" || missing+=("$package")
	done
	[ ${#missing[@]} -gt 0 ] || return 0
	echo "Installing: ${missing[*]}"
	refresh_package_lists
	if ! log=$(as_root env DEBIAN_FRONTEND=noninteractive \
		apt-get install -y --no-install-recommends "${missing[@]}" 2>&1); then
		echo "$log" >&2
		return 1
	fi
}

# The version that PG_CONFIG names, or else Debian's own.
choose_pg_major() {
	local version
	if version=$("$PG_CONFIG" --version 2>/dev/null); then
		PG_MAJOR=$(sed -E 's/^PostgreSQL ([0-9]+).*/\1/' <<<"$version")
		return
	fi
	refresh_package_lists
	PG_MAJOR=$(apt-cache depends postgresql | sed -nE 's/.*Depends: postgresql-([0-9]+)$/\1/p')
}

need_postgres() {
	choose_pg_major
	need_packages gcc libc6-dev "postgresql-$PG_MAJOR" "postgresql-server-dev-$PG_MAJOR"
	PG_BIN=$("$PG_CONFIG" --bindir)
	export PG_CONFIG PG_BIN PATH="$PG_BIN:$PATH"
}

need_test_tools() {
	need_packages "postgresql-$PG_MAJOR-pgtap" libtap-parser-sourcehandler-pgtap-perl \
		python3-pytest python3-psycopg
}
