"""Durable jobs: the only code that knows DBOS and the database.

Our tables say what a job is and hold its parts. DBOS is the queue: one workflow for each task,
enqueued in the transaction that makes the task due. A task may run twice, but is stored once.
"""
