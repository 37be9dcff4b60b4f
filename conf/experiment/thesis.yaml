# @package _global_
# The study of Fierro Antipi (2022), chapter 4: 57 runs, each of 50 restarts and up to 900 epochs.
defaults:
  - override /data: thesis

stages:
  first_layer: # Figure 4.5
    - quality=tc
    - model.descriptors=4
    - model.hidden=[10,2],[9,2],[8,2],[7,2],[6,2],[5,2],[4,2],[3,2],[2,2],[1,2]
  ends: # Table 4.7
    - split=ends
    - quality=tc,tc_nfc,all
  cases: # Tables 4.4 to 4.6; the slowest runs start first, so that no core idles at the end
    - model.hidden=[6,10],[6,8],[6,6],[6,4],[6,2]
    - model.descriptors=6,5,4
    - quality=tc,tc_nfc,all
