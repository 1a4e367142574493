import pytest

from perctrigger.files.audio import write_audio
from tests.jack_rig import JackServer
from tests.live import bucket


@pytest.fixture
def folder(tmp_path):
    return bucket.saved(tmp_path / "bucket")


@pytest.fixture
def beat_file(tmp_path):
    write_audio(tmp_path / "beat.wav", bucket.beat(), bucket.RATE_HZ)
    return tmp_path / "beat.wav"


@pytest.fixture
def server():
    with JackServer() as running:
        yield running
