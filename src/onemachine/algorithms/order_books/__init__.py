"""Any sum of costs on a machine with changeovers or breaks. Start at `driver`."""
