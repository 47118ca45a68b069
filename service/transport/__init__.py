"""What every route shares: access, bodies, threads, replies, errors and observation."""
