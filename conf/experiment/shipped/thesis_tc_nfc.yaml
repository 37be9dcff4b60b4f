# @package _global_
# The thesis's chosen network for its case 2, on its own verdicts.
defaults:
  - override /data: thesis

quality: tc_nfc
verdicts: printed
model:
  descriptors: 5
  hidden: [6, 8]
