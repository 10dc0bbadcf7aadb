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


@pytest.mark.parametrize(("more", "status"), [(0, 0), (32, 0), (24, 1), (64, 1)])
def test_a_table_that_has_just_grown_may_still_have_its_old_array(sdslab, more, status):
    write = f"HSET h a {'x' * 65} b {'x' * 65} c {'x' * 65} d {'x' * 65} e {'x' * 65}"
    settled = int(sdslab("redis", stdin=f"{write}\nMEMORY USAGE h\n").out.split()[-1])
    paste = f"> {write}\n(integer) 5\n> MEMORY USAGE h\n(integer) {settled + more}\n"
    assert sdslab("redis", "--strict", stdin=paste).status == status


def test_a_reply_in_prose_is_not_run(sdslab):
    paste = (
        "> memory doctor\nHi Sam, I can't find any issue.\n\nset a limit\n> DBSIZE\n(integer) 0\n"
    )
    result = sdslab("redis", stdin=paste)
    assert [line for line in result.out.splitlines() if line.startswith(">")] == [
        "> memory doctor",
        "> DBSIZE",
    ]
    assert "differs" not in result.err


def test_a_terminal_log_runs_each_command_once(sdslab):
    def typed(command, reply):
        prompt = "127.0.0.1:6379> "
        drawn = [f"\r\x1b[0K{prompt}{command[:n]}\r\x1b[{16 + n}C" for n in range(len(command) + 1)]
        return f"{prompt}{''.join(drawn)}{drawn[-1]}\r\n{reply}\r\n"

    log = typed('APPEND note "a b"', "(integer) 3") + typed("DBSIZE", "(integer) 1")
    result = sdslab("redis", "--strict", stdin=f"Script started on 2026-01-01\n{log}")
    assert (result.status, result.err) == (0, "")
    assert result.out == '> APPEND note "a b"\n(integer) 3\n> DBSIZE\n(integer) 1\n'


def test_a_server_that_disallows_debug_is_no_difference(sdslab):
    paste = "> SET a b\nOK\n> DEBUG SDSLEN a\n(error) ERR DEBUG command not allowed. If the\n"
    assert sdslab("redis", "--strict", stdin=paste).status == 0
