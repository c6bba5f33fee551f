"""An order as a tour through the changeovers: their least total time, also within windows. Start at `driver`."""
