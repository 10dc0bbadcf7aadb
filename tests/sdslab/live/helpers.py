import time


def write(server, commands):
    pipeline = server.client.pipeline(transaction=False)
    for command in commands:
        pipeline.execute_command(*command)
    return pipeline.execute()


def populate(server, count, prefix="key", size=100):
    server.client.execute_command("DEBUG", "POPULATE", count, prefix, size)


def calls(server):
    """By command, without the refused ones."""
    stats = server.client.info("commandstats")
    return {name.removeprefix("cmdstat_"): it["calls"] for name, it in stats.items() if it["calls"]}


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def unexplained_share(it):
    return abs(it["parts"]["unexplained"]) / it["used_memory"]


def notes(it):
    return " ".join(it["notes"])


def acl_name(command):
    """As ACL SETUSER and INFO commandstats spell it: `memory|usage`."""
    return command.lower().replace(" ", "|")
