# Messages over the graphs of the cation, the anion and the solute. It serves any property.
kind: graph
init: null # a checkpoint to go on from, such as activity
width: 48 # of an atom's vector
rounds: 3 # of messages: how many bonds away an atom can see
readout: 96 # units in the layers that read a solute's or a liquid's vector
terms: 64 # in the product of the two
dropout: 0.2 # of the liquid's readout units
epochs: 1000
calibration_folds: 2 # further networks, each without a part of the rows, for the intervals; 0 gives none
