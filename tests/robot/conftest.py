import pybullet
import pytest
from pybullet_utils.bullet_client import BulletClient

from twin.robot.models import ROBOTS


@pytest.fixture(params=ROBOTS)
def robot(request):
    return ROBOTS[request.param]


@pytest.fixture
def bullet():
    client = BulletClient(pybullet.DIRECT)
    yield client
    client.disconnect()
