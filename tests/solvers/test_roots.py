import pytest
import torch
from torch.autograd import gradcheck, gradgradcheck

from ilnet.solvers.roots import find_root


def tensor(values, **options):
    return torch.tensor(values, dtype=torch.float64, **options)


def square_root(a):
    return find_root(lambda u, a: [u * u - a], [torch.ones_like(a)], (a,))


def test_points_fail_alone():
    (root,), found = square_root(tensor([4.0, -1.0, float("nan"), 9.0]))
    assert found.tolist() == [True, False, False, True]
    assert root[found].tolist() == pytest.approx([2, 3], rel=1e-11)
    assert root[~found].isnan().all()


def test_more_points_than_one_block():
    a = torch.linspace(0.1, 50, 40_000, dtype=torch.float64).reshape(200, 200)
    torch.testing.assert_close(square_root(a)[0][0], a.sqrt(), rtol=1e-11, atol=0)


def test_a_step_out_of_the_domain_is_halved():
    (root,), _ = find_root(lambda u: [u.log() + 3], [tensor(0.9)], ())
    assert root.item() == pytest.approx(tensor(-3.0).exp().item())


def test_two_unknowns_have_first_and_second_derivatives():
    def solve(a):
        start = [tensor(1.0), tensor(0.5)]
        return find_root(lambda u, v, a: [u * u + v * v - a, u - v.exp()], start, (a,))[0]

    a = tensor([2.0, 5.0], requires_grad=True)
    u, v = solve(a)
    torch.testing.assert_close(u * u + v * v, a)
    assert gradcheck(solve, a, rtol=1e-7, atol=1e-8)
    assert gradgradcheck(solve, a)
