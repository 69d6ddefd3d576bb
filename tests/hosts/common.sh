# shellcheck shell=bash disable=SC2034
# Sourced by the test scripts here. Leaves them in a scratch directory outside the checkout.
set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
root=$(cd "$here/../.." && pwd)
warnings=(-Wall -Wextra -Wconversion -Werror)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# expect_failure PATTERN COMMAND...: the command must fail, and say something that matches.
expect_failure() {
  local pattern=$1 output
  shift
  if output=$("$@" 2>&1); then fail "succeeded: $*"; fi
  grep -qE -e "$pattern" <<<"$output" || fail "$* did not say '$pattern' but: $output"
}
