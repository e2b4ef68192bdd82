import os
from pathlib import Path

import matplotlib as mpl
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

mpl.use("agg")
threadpool_limits(1)
settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def field_data():
    default = Path(__file__).parents[2] / "shared" / "field-data"
    folder = Path(os.environ.get("GROWTH_FIELD_DATA", default))
    if not folder.is_dir():
        pytest.skip(f"no real data in {folder}; set GROWTH_FIELD_DATA")
    return folder


@pytest.fixture
def write(tmp_path):
    def write(content, name="data.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return path

    return write
