"""Run Backstop's workflows and activities. The same as `backstop worker`."""

from desk.cli.main import run_one

if __name__ == "__main__":
    run_one("worker")
