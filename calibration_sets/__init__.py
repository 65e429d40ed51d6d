"""The studies that ship with Calib: `calib list` names them."""
