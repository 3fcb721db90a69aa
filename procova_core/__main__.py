"""`python -m procova_core` is the `procova` command."""

from procova_core.cli.main import main

raise SystemExit(main())
