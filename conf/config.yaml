# The configuration of `ilnet train`, `ilnet sweep` and `ilnet evaluate`.
defaults:
  - _self_
  - model: mlp
  - data: demo
  - features: null # the model's own
  - optimizer: null # the model's own
  - logger: csv
  - callbacks: none
  - trainer: cpu
  - property: solubility # it chooses data, model and split, unless they are given
  - experiment: null
  - override hydra/launcher: joblib
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

output: null # a folder; without one, a folder under outputs/
seed: 0
plugins: [] # files or modules that register parts of your own

quality: all # tc, tc_nfc or all: the verdicts whose isotherms train and validate
verdicts: computed # or printed, for data=thesis
areas: published # refined or calibrated: the rule of `ilnet check` that computes the verdicts
control: false # true removes as many isotherms as `quality` would, but at random

split: null # interior, ends, random, system, liquid, gas or source; null is the property's own
test_fraction: 0.05
validation_fraction: 0.1
train_fraction: 1.0 # of the training rows; less gives a point on a learning curve
folds: 5 # of `ilnet evaluate`
nested: false # of `ilnet evaluate`: validate inside each fold too, as a sweep of evaluations does

restarts: null # of a network; validation rows choose among them. null is 50, or fewer if it is large
batch_size: null # rows in a step of adam; null is all of them

# Lists of overrides that `ilnet sweep` runs in turn, each as one multirun.
stages: {}

hydra:
  output_subdir: null
  job:
    chdir: false
  sweep:
    subdir: .
