import errno
from zipfile import ZipFile

import pytest

from sunwarden.backups.archive import MANIFEST, checked_archive
from sunwarden.backups.whole_files import whole_file
from sunwarden.errors import InputError
from support.backups import DUMPS


def read(path):
    with checked_archive(path) as archive:
        return archive.manifest


def write(path, content, meanwhile=lambda: None, **options):
    with whole_file(path, **options) as file:
        file.write(content)
        meanwhile()


def test_a_file_is_private_and_replaces_another_only_when_told(tmp_path):
    write(path := tmp_path / "backup", b"first")
    with pytest.raises(InputError, match="exists"):
        write(path, b"second")
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"first", 0o600)
    write(path, b"third", replace=True)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"third"]


def test_a_file_that_came_meanwhile_is_spared(tmp_path):
    with pytest.raises(InputError, match="exists"):
        write(path := tmp_path / "backup", b"ours", lambda: path.write_bytes(b"theirs"))
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"theirs"]


def test_a_full_disk_leaves_the_last_backup_and_nothing_else(tmp_path):
    def fill():
        raise OSError(errno.ENOSPC, "No space left on device")

    write(path := tmp_path / "backup", b"first")
    with pytest.raises(InputError, match="No space left"):
        write(path, b"second", fill, replace=True)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"first"]


@pytest.mark.parametrize(("name", "cause"), [("", "is a folder"), ("no/where", "No such file")])
def test_a_place_that_cannot_take_a_file_is_named(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write(tmp_path / name, b"", replace=True)


def test_other_files_are_refused(tmp_path):
    (tmp_path / "empty").touch()
    with ZipFile(tmp_path / "export.zip", "w") as export:
        export.writestr("tables/assets_plant.jsonl", "{}")
    with ZipFile(tmp_path / "hollow.zip", "w") as hollow:
        hollow.writestr(MANIFEST, "[]")
    causes = {
        "empty": "not a backup",
        "export.zip": "not a backup",
        "hollow.zip": "damaged",
        "missing": "No such file",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read(tmp_path / name)


def test_a_cut_or_a_flipped_bit_is_noticed(tmp_path):
    whole, path = DUMPS[-1].read_bytes(), tmp_path / "backup"
    with ZipFile(DUMPS[-1]) as members:
        largest = sorted(members.infolist(), key=lambda member: member.compress_size)[-10:]
    places = [member.header_offset + member.compress_size // 2 for member in largest]
    flipped = [whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :] for at in places]
    for content in (whole[:100], whole[: len(whole) // 2], whole[:-1], *flipped):
        path.write_bytes(content)
        with pytest.raises(InputError, match="damaged or cut short"):
            read(path)
