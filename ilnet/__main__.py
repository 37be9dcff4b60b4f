"""`python -m ilnet` is the `ilnet` command."""

from ilnet.cli.main import main

if __name__ == "__main__":
    main()
