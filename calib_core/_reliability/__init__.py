"""Design points, SORM and systems. Arrays in, arrays out: nothing here knows a study."""
