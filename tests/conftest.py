import os
from pathlib import Path

import pytest
import torch
from click.testing import CliRunner
from hypothesis import settings

from ilnet.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
torch.set_num_threads(1)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """No test reads or writes the user's own cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ILNET_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def measured():
    """The folder of measured data; a test that asks for it is skipped where there is none."""
    folder = os.environ.get("ILNET_DATA")
    if not folder or not (Path(folder) / "ucrail.xlsx").exists():
        pytest.skip("needs the measured data, which cannot ship with ilnet: set ILNET_DATA")
    return Path(folder)


@pytest.fixture
def ilnet_cli(tmp_path, monkeypatch):
    """Run `ilnet ...` in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        result = CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run
