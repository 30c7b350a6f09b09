import numpy as np
import scipy.optimize
import torch

from ecglocate_training.optimisers.bfgs import Bfgs


def test_each_step_goes_where_scipys_inverse_hessian_points():
    generator = torch.Generator().manual_seed(0)
    inputs, targets = torch.randn(40, 4, generator=generator), torch.randn(40, 3, generator=generator)
    layer = torch.nn.ParameterList([torch.randn(4, 3, generator=generator)])

    def loss():
        return ((inputs @ layer[0]).tanh() - targets).square().mean()

    def point_and_gradient():
        gradient = torch.autograd.grad(loss(), layer[0])[0]
        return layer[0].detach().double().numpy().ravel(), gradient.double().numpy().ravel()

    ours, reference = Bfgs(layer, loss), scipy.optimize.BFGS(init_scale=1.0)
    reference.initialize(12, "inv_hess")
    for _ in range(10):
        point, gradient = point_and_gradient()
        assert ours.step()
        new_point, new_gradient = point_and_gradient()
        step, expected = new_point - point, -reference.dot(gradient)
        np.testing.assert_allclose(
            step / np.linalg.norm(step), expected / np.linalg.norm(expected), atol=1e-3
        )
        reference.update(step, new_gradient - gradient)
