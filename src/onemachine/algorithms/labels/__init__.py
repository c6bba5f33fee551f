"""The search over partial schedules that every exact method ends in. Each supplies its own step."""
