"""Reading what a line has beside its orders: changeovers, shifts and closed time."""
