"""A hybrid trained by a plain loop of torch's, with intervals of 1.645 standard deviations."""

import torch

import ilnet
from ilnet.training.batches import Batch


def fitted(rows, observations=None, epochs=30):
    model, batch = ilnet.Hybrid(), Batch.of(rows, "x", observations=observations)
    batch.prepare(model)
    objective = model.objective(batch.states, batch.y)
    optimizer = torch.optim.Adam(model.parameters(), **model.optimizer_settings["adam"])
    for epoch in range(epochs):
        optimizer.zero_grad()
        objective.value(model).backward()
        optimizer.step()
        objective.after_step(epoch / epochs)
    for name, values in model.named_buffers():
        if name.endswith("interval_scale"):
            values.fill_(1.645)
    return model.eval().requires_grad_(False)
