import pytest

from ilnet.training.compose import compose
from tests.support.tables import measurements


@pytest.fixture
def data_file(tmp_path):
    path = tmp_path / "mine.csv"
    measurements().to_csv(path, index=False)
    return path


@pytest.fixture
def configure(data_file, tmp_path):
    """A config for a quick run on `data_file`; later overrides win."""
    quick = [f"data.path={data_file}", "split=random", "restarts=3", "model.epochs=15"]
    return lambda *overrides: compose([*quick, f"output={tmp_path / 'run'}", *overrides])
