# Adam with decoupled weight decay. A null is the model's own setting, or else torch's.
name: adamw
_target_: torch.optim.AdamW
lr: null
betas: null
weight_decay: null
schedule: null # constant, or one-cycle: the rate rises over the first tenth of the epochs, and then falls to 0
