"""Many runs at once: design -> trials -> pool or cluster -> records -> results file, tables and profile."""
