defaults:
  - demo
  - _self_

name: ucrail
