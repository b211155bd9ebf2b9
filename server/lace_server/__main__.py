"""`python -m lace_server`."""

from lace_server.main import main

main()
