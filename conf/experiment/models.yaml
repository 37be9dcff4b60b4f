# @package _global_
# The thesis's network, the hybrid and the graph network on the same folds, in one report:
#   ilnet evaluate experiment=models output=models
defaults:
  - override /data: ucrail

split: system

stages:
  thesis:
    - model=mlp
    - model.descriptors=6
    - restarts=5
    - model.epochs=200
  others:
    - model=hybrid,graph
