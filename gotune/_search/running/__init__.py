"""Getting a task's result: from the checkpoint, or from a worker."""
