#!/usr/bin/env bash
# Puts a real VS Code (code-server, with the Node that it needs) into the user's cache, for the editor tests.
# Everything comes from npm and apt, so it also works where VS Code's own download does not.
set -euo pipefail
home=${LACE_VSCODE:-${XDG_CACHE_HOME:-$HOME/.cache}/lace/vscode}
server=code-server@4.139.1

if ! command -v chromium >/dev/null; then
  if [ "$(id -u)" != 0 ]; then
    echo "The editor tests need chromium on the PATH. On Debian: sudo apt-get install chromium" >&2
    exit 1
  fi
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends chromium fonts-dejavu-core
fi
[ -e "$home/$server" ] && exit 0

fetch() {
  rm -rf "${home:?}/$2" && mkdir -p "$home/$2"
  local archive
  archive=$home/$(cd "$home" && npm pack --silent "$1")
  tar -xzf "$archive" -C "$home/$2" --strip-components=1
  rm "$archive"
}
fetch "node-linux-$(node -p process.arch)@24.23.0" node
fetch "$server" cs

PATH=$home/node/bin:$PATH
for folder in . lib/vscode lib/vscode/extensions; do
  (cd "$home/cs/$folder" && npm install --silent --omit=dev --ignore-scripts --no-audit --no-fund)
done
# The only two native modules that it cannot start without.
(cd "$home/cs/lib/vscode" && npm_config_nodedir=$home/node npm rebuild --silent @vscode/spdlog @vscode/native-watchdog)
touch "$home/$server"
