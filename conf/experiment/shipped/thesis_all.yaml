# @package _global_
# The thesis's chosen network for its case 3, on its own verdicts.
defaults:
  - override /data: thesis

quality: all
verdicts: printed
model:
  descriptors: 6
  hidden: [6, 8]
