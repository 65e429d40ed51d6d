"""The tables for failure time, observations and cost."""

from calib_core._study.schema.base import Tables


class LifetimeTables(Tables):
    pass
