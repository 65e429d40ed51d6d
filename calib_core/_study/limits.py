"""How large a study may be. Each limit is well above real use, and is checked before memory is spent."""

MB = 1_000_000

LARGEST_TEXT = 50 * MB  # a TOML or CSV file
LARGEST_WORKBOOK = 500 * MB  # a report holds its results too, which are not read
LARGEST_UNPACKED = 400 * MB  # the parts of a workbook that are read
MOST_ROWS = 500_000  # of one table
MOST_COLUMNS = 1_000  # of one table
MOST_CELLS = 5_000_000  # filled, in all the tables of a study
LONGEST_CELL = 32_767  # characters, as in Excel
DEEPEST_TABLE = 32  # tables and lists within one another

MOST_AXES = 50
MOST_STRUCTURES = 2_000_000
MOST_LAID_OUT = 60_000_000  # structures × columns
MOST_NAME_CHARACTERS = 400_000_000  # structures × the length of a name

LONGEST_FORMULA = 10_000  # characters
DEEPEST_FORMULA = 60  # brackets and operators within one another
