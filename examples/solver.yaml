# onemachine solve examples/jobs.csv --config examples/solver.yaml
backend: highs  # change this one line to scip or cbc to swap the solver
form: star
time_limit: 60

# Raw solver options. Only the table of the backend in use applies.
backend_options:
  highs:
    mip_heuristic_effort: 0.1
  scip:
    limits/nodes: 100000
