"""The table for strength that degrades with each load."""

from calib_core._study.schema.base import Tables


class DegradationTables(Tables):
    pass
