"""Jobs, objectives and schedules. This layer imports nothing else of ours.

The files here are the user's model. They stay under these names, by which a pickle finds them. The folders hold what is
made from it.
"""
