# The configuration of `ilnet train`, `ilnet sweep` and `ilnet evaluate`.
defaults:
  - _self_
  - data: demo
  - model: mlp
  - experiment: null
  - override hydra/launcher: joblib
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

output: null # a folder; without one, a folder under outputs/
seed: 0

quality: all # tc, tc_nfc or all: the verdicts whose isotherms train and validate
verdicts: computed # or printed, for data=thesis
control: false # true removes as many isotherms as `quality` would, but at random

split: interior # interior, ends, random, system, liquid or gas
test_fraction: 0.05
validation_fraction: 0.1
folds: 5 # of `ilnet evaluate`

restarts: 50 # of model=mlp; validation rows choose among them

trainer:
  accelerator: cpu # cpu, gpu, cuda:N or auto
  threads: 1 # per run; a sweep fills the cores with runs

# Lists of overrides that `ilnet sweep` runs in turn, each as one multirun.
stages: {}

hydra:
  output_subdir: null
  job:
    chdir: false
  sweep:
    subdir: .
