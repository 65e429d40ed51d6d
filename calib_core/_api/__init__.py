"""The verbs that `calib_core` exports, one to a module."""
