"""What a plan's `[evaluate.NAME]` tables work out from its labelled steps, after the run."""
