defaults:
  - demo
  - _self_

name: thesis
