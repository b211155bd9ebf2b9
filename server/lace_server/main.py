"""The `lace-server` command."""

from __future__ import annotations

import argparse
import logging
import os
import sys

from lace import __version__
from lace.base.collector import starting_up


def main() -> None:
    parser = argparse.ArgumentParser(prog="lace-server", description="The Lace language server, on stdin and stdout.")
    parser.add_argument("--stdio", action="store_true", help="accepted for editors that pass it; it is the only way")
    parser.add_argument("--clientProcessId", help=argparse.SUPPRESS)
    parser.add_argument("--version", action="version", version=f"lace-server {__version__}")
    parser.parse_args()
    logging.basicConfig(level=logging.WARNING, format="%(levelname)s %(name)s: %(message)s")
    logging.getLogger("pygls").setLevel(logging.ERROR)

    # A stray print would corrupt the stream.
    stream, sys.stdout = sys.stdout.buffer, sys.stderr
    with starting_up():
        from lace_server.features import create_server

        server = create_server()
    server.start_io(sys.stdin.buffer, stream)
    server.stop_workers()
    # Skips the wait for the thread that reads stdin.
    os._exit(server.exit_status)
