"""Print each requirement that has a floor in pyproject.toml, pinned to that floor. torch is left as it is."""

import re
import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [one for name, extra in project["optional-dependencies"].items() if name != "dev" for one in extra]
    for requirement in project["dependencies"] + extras:
        name, floor = re.findall(r"([\w.-]+).*?>=([\d.]+)", requirement)[0]
        if name != "torch":
            print(f"{name}=={floor}")
