import copy
import io

import pytest
import torch
from torch import nn

from ilnet.errors import InputError
from ilnet.solvers.optimizer import LevenbergMarquardt

X = torch.linspace(-2, 2, 60).unsqueeze(1)


def small_module():
    torch.manual_seed(0)
    return nn.Sequential(nn.Linear(1, 12), nn.Sigmoid(), nn.Linear(12, 1))


def advance(module, optimizer, steps):
    return [optimizer.step(lambda: module(X) - X.sin()).item() for _ in range(steps)]


def test_fits_an_ordinary_module():
    module = small_module()
    losses = advance(module, LevenbergMarquardt(module.parameters()), 40)
    assert losses == sorted(losses, reverse=True)
    assert (module(X) - X.sin()).abs().max() < 2e-3


def test_resumes_exactly_from_a_saved_state_dict():
    module = small_module()
    optimizer = LevenbergMarquardt(module.parameters(), increase=4.0)
    advance(module, optimizer, 3)
    twin, saved = copy.deepcopy(module), io.BytesIO()
    torch.save(optimizer.state_dict(), saved)
    resumed = LevenbergMarquardt(twin.parameters())
    resumed.load_state_dict(torch.load(io.BytesIO(saved.getvalue()), weights_only=True))
    assert advance(twin, resumed, 4) == advance(module, optimizer, 4)
    assert resumed.progress.steps.tolist() == [7]


def test_leaves_frozen_and_unused_parameters_alone():
    module = small_module()
    module[0].bias.requires_grad_(False)
    unused = nn.Parameter(torch.ones(2))
    before = module[0].bias.clone()
    losses = advance(module, LevenbergMarquardt([*module.parameters(), unused]), 5)
    assert losses[-1] < losses[0]
    assert torch.equal(module[0].bias, before)
    assert unused.tolist() == [1, 1]


def test_batched_problems_are_independent_and_can_be_halted():
    roots = nn.Parameter(torch.ones(3, 1, dtype=torch.float64))
    optimizer = LevenbergMarquardt([roots], batched=True)
    optimizer.halt(torch.tensor([False, True, False]))
    while not optimizer.finished:
        optimizer.step(lambda: roots**2 - torch.tensor([[4.0], [9.0], [16.0]]))
    assert roots.flatten().tolist() == pytest.approx([2, 1, 4])


def test_refuses_a_module_too_large_for_memory():
    module = nn.Linear(1, 2_000_000)
    with pytest.raises(InputError, match=r"would need about [\d,.]+ GB"):
        LevenbergMarquardt(module.parameters()).step(lambda: module(X[:1]))
