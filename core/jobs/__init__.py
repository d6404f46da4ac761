"""What a user asks for. Both front ends read their inputs into these types and call these jobs."""
