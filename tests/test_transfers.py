"""How often a step and a prediction wait for an accelerator, or copy to it, whatever their size."""

import numpy as np
import pytest
import torch

import ilnet
from ilnet.training.batches import Batch
from ilnet.training.optimizers import Method
from ilnet.training.restarts import Task
from ilnet.training.scoreboard import Rules
from ilnet.training.stacked import StackedRestarts
from tests.support.elsewhere import Elsewhere
from tests.support.tables import measurements


def counted(accelerator, work):
    """Of its second call, once all that is kept has been worked out."""
    work()
    accelerator.round_trips = accelerator.uploads = 0
    work()
    return accelerator.round_trips, accelerator.uploads


@pytest.mark.parametrize("count", [2, 12])
def test_a_step_that_is_accepted_at_once(count):
    torch.manual_seed(0)
    with Elsewhere() as accelerator:
        batch = Batch.of(measurements(), "x", torch.device("cpu")).to(accelerator.device)
        model = ilnet.MLP(hidden=[3]).to(accelerator.device)
        model.prepare(batch.states, batch.y)
        method = Method.of("lm", ilnet.MLP, damping=1000.0)
        restarts = StackedRestarts(
            Task(model, method, Rules(count, goal=1e-4), batch, batch), count
        )
        optimizers = restarts.optimizers(())

        def epoch():
            restarts.step(optimizers, model)
            restarts.judge(9)

        assert counted(accelerator, epoch) == (5, 0)


@pytest.mark.parametrize("rows", [2, 2000])
def test_a_prediction(rows):
    predictor, T = ilnet.load(), np.linspace(300, 320, rows)
    query = (
        np.resize(["R-32", "CO2"], rows),
        np.resize(["[bmim][PF6]", "[C5mim][SCN]"], rows),
        T,
        0.2,
    )
    expected, found = predictor.predict(*query), []
    with Elsewhere() as accelerator:
        predictor.device = accelerator.device
        predictor.model.to(accelerator.device)
        waits, uploads = counted(accelerator, lambda: found.append(predictor.predict(*query)))
    assert found[1]["x_low"].tolist() == pytest.approx(expected["x_low"])
    assert (waits, uploads) == (22, 39)
