# The calibration of the map-wide test.
