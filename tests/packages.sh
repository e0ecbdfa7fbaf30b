# shellcheck shell=bash
# Getting Debian packages, for tests/run and .ci/run. What is already there costs nothing, and needs no root.

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

update_package_lists() {
    if ! command -v apt-get >/dev/null; then
        echo "This needs Debian or Ubuntu, to get: $*" >&2
        exit 1
    fi
    [[ -v package_lists_are_fresh ]] || as_root apt-get update -qq
    package_lists_are_fresh=yes
}

# Whether a package is installed under this name, or one that provides it, as libcups2t64 does libcups2.
is_installed() {
    dpkg-query -W -f '${db:Status-Status} ${Package} ${Provides} \n' 2>/dev/null |
        grep -E "^installed (.* )?$1[ ,]" >/dev/null
}

# install_packages PACKAGE...
install_packages() {
    local package missing=()
    for package; do
        is_installed "$package" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    update_package_lists "${missing[@]}"
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}"
}

# unpack_packages FOLDER PACKAGE...
# For packages that conflict or would start a service: each goes to FOLDER/PACKAGE, whole or not at all.
unpack_packages() {
    local folder=$1 package download
    shift
    mkdir -p "$folder"
    for package; do
        [[ -d $folder/$package ]] && continue
        update_package_lists "$package"
        download=$(mktemp -d "$folder/download.XXXXXX")
        (cd "$download" && apt-get download -qq "$package" && dpkg -x ./*.deb files)
        # CUPS ships its backends for their owner alone, who need not be the one to run the tests.
        chmod -R a+rX "$download/files"
        mv "$download/files" "$folder/$package"
        rm -r "$download"
    done
}

install_node_modules() {
    command -v npm >/dev/null || install_packages npm
    [[ node_modules/.package-lock.json -nt package-lock.json ]] || npm ci --silent --no-audit --no-fund
}
