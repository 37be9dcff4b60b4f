"""Conductivity and sound as stored models: predicting from them, and fitting them afresh."""
