"""What the process that the commands are forked from does first: their imports, and the work that they all cache."""

from importlib import import_module

from threadpoolctl import threadpool_limits

from twin.dosing.response import response_of
from twin.face.generated import generate_head
from twin.settings.scenario import Scenario
from twin.workflows.skills import skill_of

for name in ("cli.main", "workflows.evaluate", "workflows.inspect", "workflows.publish", "workflows.trials"):
    import_module(f"twin.{name}")

threadpool_limits(1)
generate_head(0)
skill_of(Scenario().motion)
response_of(Scenario())
