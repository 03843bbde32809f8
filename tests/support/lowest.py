"""Write pip constraints that hold each dependency at the lowest version in pyproject.toml."""

import sys
import tomllib
from pathlib import Path


def lowest_pins():
    file = Path(__file__).resolve().parents[2] / "pyproject.toml"
    project = tomllib.loads(file.read_text(encoding="utf-8"))["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["test"]
    return [requirement.replace(">=", "==", 1) for requirement in wanted]


if __name__ == "__main__":
    Path(sys.argv[1]).write_text("\n".join(lowest_pins()) + "\n")
