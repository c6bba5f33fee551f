"""Many runs at once: plan -> trials -> pool or cluster -> records -> results file, tables and profile."""
