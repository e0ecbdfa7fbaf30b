# shellcheck shell=bash
# Installs the programs that tests and benchmarks run against.
source tests/packages.sh

install_packages rlpr curl pr3287 python3-aiosmtpd openssl zstd sqlite3 util-linux bsdutils mount
install_packages qpdf poppler-utils ghostscript libtiff-tools fonts-ipafont-gothic
install_packages python3-jsonschema binutils fop zbar-tools dmtx-utils
install_packages chromium chromium-driver
install_node_modules
# These servers conflict with each other or start services, so only their libraries are installed.
install_packages libcups2 libavahi-client3 libdbus-1-3 libpaper1 libkrb5-3 libjbig0 dbus-daemon
install_packages ldap-utils libargon2-1 libltdl7 libodbc2 libwrap0
unpack_packages target/peers lprng cups cups-daemon cups-ipp-utils hylafax-server hylafax-client slapd
install_packages postgresql
if [[ ! -x target/peers/minio/bin/minio ]]; then
    command -v micromamba >/dev/null || { echo "This needs micromamba, to get MinIO from conda-forge." >&2 && exit 1; }
    micromamba create --quiet --yes --prefix "$PWD/target/peers/minio" --channel conda-forge minio-server
fi

unshare --map-root-user --mount true ||
    echo "This machine allows no user namespaces, so the tests with LPRng, cupsd or a full disk will fail." >&2
