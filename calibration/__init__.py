"""False-alarm rates and power of the map-wide test, measured on independent noise."""
