# Levenberg-Marquardt with small starts and a gentle schedule. trainlm.yaml explains the other keys.
name: lm
_target_: ilnet.LevenbergMarquardt
starts: constructor
keep: wary # as best, but an error on validation rows counts as no less than that on training rows
# A restart ends when 25 epochs remove less than this fraction of its loss, or when nine in ten of
# them have reached the goal. With 0, each goes on to the end.
stall: 0.005
rough_epochs: 100 # these first steps of `mlp` are in float32, whose rounding the damping hides

damping: 10.0
decrease: 0.6666666666666666
increase: 2.0
max_damping: 1.0e+10
tolerance: null
scaled: null
