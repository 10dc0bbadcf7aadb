"""What a pasted session says besides its commands."""

import pytest


@pytest.mark.parametrize("server", ["127.0.0.1:6379", "redis /run/redis.sock", "[::1]:6379"])
def test_a_prompt_gives_the_database(sdslab, server):
    paste = f"""\
{server}[1]> SET a one
OK
{server}> GET a
(nil)
{server}> MULTI
OK
{server}(TX)> SELECT 1
QUEUED
{server}[1](TX)> GET a
QUEUED
{server}[1](TX)> EXEC
1) OK
2) "one"
{server}[1]> quit
$ redis-cli
{server}[1]> GET a
"one"
"""
    result = sdslab("redis", "--strict", stdin=paste)
    assert (result.status, result.err) == (0, "")
    assert result.out.count('"one"') == 2
