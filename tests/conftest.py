import os
import sys
from pathlib import Path

import matplotlib as mpl
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from analysis.messages import Mention, Message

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


@pytest.fixture(autouse=True, scope="session")
def messages_keep_their_options():
    """An f-string in the package would fix a message's options in Python's spelling."""

    def refuse(message, spec):
        in_package = sys._getframe(1).f_globals["__name__"].startswith("analysis.")
        has_options = any(isinstance(piece, Mention) for piece in message.pieces)
        assert not (in_package and has_options), f"join with +, not an f-string: {message!s}"
        return format(str(message), spec)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Message, "__format__", refuse)
        yield
