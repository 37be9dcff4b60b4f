# @package _global_
# The model behind `ilnet predict --checkpoint activity`, on every row.
defaults:
  - override /property: activity

model:
  calibration_folds: 5

test_fraction: 0.0
validation_fraction: 0.0
