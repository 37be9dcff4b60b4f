# @package _global_
# The thesis's chosen network for its case 1, on its own verdicts.
defaults:
  - override /data: thesis

quality: tc
verdicts: printed
model:
  descriptors: 6
  hidden: [6, 2]
