# @package _global_
# Does inconsistent data hurt? Each seed draws one split, whose test rows all five runs share.
defaults:
  - override /data: thesis

restarts: 10

stages:
  cases:
    - seed=range(12)
    - quality=all,tc_nfc,tc
  controls:
    - seed=range(12)
    - quality=tc_nfc,tc
    - control=true
