"""The HTTP interface admits a request, has a reader turn its files into a plan, and queues that as a job."""
