"""Report a member's default, and so start its workflow. The same as `backstop default`."""

from desk.cli.main import run_one

if __name__ == "__main__":
    run_one("default")
