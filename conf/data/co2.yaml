defaults:
  - demo
  - _self_

name: co2
