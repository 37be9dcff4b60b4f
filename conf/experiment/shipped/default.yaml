# @package _global_
# The model behind `ilnet predict`, on every row. `ilnet evaluate` gives its held-out errors.
defaults:
  - override /data: ucrail
  - override /model: hybrid

data:
  plus: [co2]
split: random
test_fraction: 0.0
validation_fraction: 0.0
