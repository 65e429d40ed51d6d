"""The table for the design-value method."""

from calib_core._study.schema.base import Tables


class DesignValueTables(Tables):
    pass
