import pytest

from mec_gym import load_instance


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        (tmp_path / "tasks.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_instance(tmp_path / "tasks.csv", **options)

    return write_and_read
