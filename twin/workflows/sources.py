"""A digest of all that a score was computed from, so that a job which is resumed keeps none that is out of date."""

import hashlib
import json
import sys
from importlib.metadata import version
from pathlib import Path

from twin.errors import InputError
from twin.policies.built_in import BUILT_IN, LEARNED, NETWORK, load_policy
from twin.settings.scenario import Scenario
from twin.workflows.skills import SHIPPED

_PATHS = {"face": {"scan", "landmarks"}, "motion": {"demo", "skill", "path"}, "tool": {"mesh"}}


def source_of(scenario: Scenario, policy: str | None, *more: bytes) -> str:
    """Files count by what they hold, wherever they lie. Defaults count too, since a release may change them."""
    motion = scenario.motion
    is_shipped = motion.skill is None and motion.demo in SHIPPED
    named = [scenario.face.scan, scenario.face.landmarks, None if is_shipped else motion.skill or motion.demo]
    settings = scenario.model_dump(mode="json", exclude={**_PATHS, "truth": True, "description": True})
    mesh = scenario.tool.mesh and scenario.tool.mesh.digest
    digest = hashlib.sha256(json.dumps([version("twin"), settings, is_shipped and motion.demo, mesh, policy]).encode())
    for path in (*map(Path, filter(None, named)), *_code_of(policy)):
        digest.update(digest_of(path).encode())
    digest.update(b"".join(more))
    return digest.hexdigest()[:16]


def digest_of(path: Path) -> str:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error


def is_users(policy: str | None) -> bool:
    return policy is not None and policy not in BUILT_IN


def _code_of(policy: str | None) -> list[Path]:
    """A network's file, or a user's module with those beside it, which it may import."""
    if policy is not None and (policy == "learned" or policy.endswith(NETWORK)):
        return list(LEARNED.values()) if policy == "learned" else [Path(policy)]
    if policy is None or not is_users(policy):
        return []
    load_policy(policy)
    file = getattr(sys.modules[policy.partition(":")[0]], "__file__", None)
    return sorted(path for path in Path(file).parent.glob("*.py") if path.is_file()) if file else []
