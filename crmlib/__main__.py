"""`python -m crmlib` is the `crmlib` command."""

from crmlib.running.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
