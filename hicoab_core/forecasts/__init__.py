"""What a fitted model expects of periods to come."""
