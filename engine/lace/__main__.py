"""`python -m lace`."""

from lace.cli.main import main

raise SystemExit(main())
