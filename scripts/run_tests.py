"""Sets up .venv and the system packages, then runs every check. Arguments go to pytest."""

import sys

import environment

CHECKS = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])

if __name__ == "__main__":
    environment.install_packages(*environment.TEST_PACKAGES)
    environment.prepare("scan,dev")
    for program, *arguments in (*CHECKS, ["pytest", *sys.argv[1:]]):
        print(f"\n== {program}", *arguments, flush=True)
        environment.run(environment.PROGRAMS / program, *arguments, cwd=environment.ROOT)
