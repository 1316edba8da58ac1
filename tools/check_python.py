"""Before `make` installs twin: refuse a Python that cannot run it, and say what will take long.

Any Python 3 must be able to run this file, so it uses no newer syntax and only the standard library.
"""

import os
import platform
import shutil
import sys
from importlib.util import find_spec

OLDEST = (3, 11)
HAS_PYBULLET_WHEEL = ((3, 11), "Linux", "x86_64")  # of the Pythons that twin runs on, the only one


def refusal(version, can_make_venv):
    """Why this Python will not do, with the remedy. None if it will."""
    number = ".".join(map(str, version))
    if version < OLDEST:
        return (
            "twin needs Python 3.11 or later, and this is Python " + number + ". Install Python 3.11, "
            "delete any .venv here, and run: make PYTHON=/path/to/python3.11"
        )
    if not can_make_venv:
        return "This Python cannot make a virtual environment. On Debian or Ubuntu, install python" + number + "-venv."
    return None


def notices(version, system, machine, has_pybullet, has_compiler):
    """What to say as the installation starts."""
    lines = ["Installing twin and its libraries in .venv. The first time, that takes a minute or two."]
    if has_pybullet or (version, system, machine) == HAS_PYBULLET_WHEEL:
        return lines
    lines.append(
        "PyBullet has no ready-made build for this Python, so pip will compile it: about five minutes more, with no "
        "output. To compile nothing, install micromamba or conda, delete .venv, and run make again without PYTHON=."
    )
    if not has_compiler:
        lines.append("That needs a C++ compiler, and none was found. On Debian or Ubuntu, install g++ and python3-dev.")
    return lines


def main():
    version = sys.version_info[:2]
    if "--has-wheel" in sys.argv:
        sys.exit((version, platform.system(), platform.machine()) != HAS_PYBULLET_WHEEL)
    is_in_venv = sys.prefix != sys.base_prefix
    only_checks = "--quiet" in sys.argv
    reason = refusal(version, is_in_venv or bool(find_spec("ensurepip")))
    if reason:
        sys.exit("error: " + reason)
    if not only_checks:
        has_compiler = bool(os.environ.get("CXX") or shutil.which("c++"))
        lines = notices(version, platform.system(), platform.machine(), bool(find_spec("pybullet")), has_compiler)
        print("\n".join(lines))


if __name__ == "__main__":
    main()
