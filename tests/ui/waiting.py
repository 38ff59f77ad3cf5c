import time


def ended(job, seconds=300):
    """Whether a background job ends within `seconds`."""
    deadline = time.monotonic() + seconds
    while job.running and time.monotonic() < deadline:
        time.sleep(0.01)
    return not job.running
