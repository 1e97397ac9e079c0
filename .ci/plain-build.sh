# shellcheck shell=bash
# For checks that compile the library several times and run it only briefly: no optimisation, one
# folder for all their builds, and a scratch folder outside the checkout.

export CARGO_TARGET_DIR=$PWD/target/plain CARGO_INCREMENTAL=0
export CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_PROFILE_DEV_DEBUG=false

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

check() { printf -- '-- %s (%d s)\n' "$1" "$SECONDS"; }

fail() {
    echo "FAILED: $1" >&2
    exit 1
}
