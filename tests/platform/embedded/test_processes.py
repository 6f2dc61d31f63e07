from sunwarden.embedded.home import Home
from sunwarden.embedded.processes import MAX_LOG_BYTES, Process


def test_a_large_log_is_moved_aside_while_its_service_writes_on(tmp_path):
    process = Process(home := Home(tmp_path), "web")
    with (log := home.log("web")).open("ab", buffering=0) as writing:
        writing.write(b"x" * MAX_LOG_BYTES)
        process.rotate_log()
        writing.write(b"x")
        process.rotate_log()
        writing.write(b"later")
    assert log.read_bytes() == b"later"
    assert log.with_name("web.log.1").stat().st_size == MAX_LOG_BYTES + 1
