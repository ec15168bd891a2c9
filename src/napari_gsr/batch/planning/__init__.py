"""From a request and one input to a job, and a description of its result."""
