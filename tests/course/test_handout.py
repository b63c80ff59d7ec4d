import re

from notebooks import CHAPTERS, read, tags

from cstm_core.cli import main


def test_a_students_work_is_never_overwritten(tmp_path, capsys):
    assert main(["course", str(tmp_path)]) == 0
    mine, lost = (tmp_path / chapter.name for chapter in CHAPTERS[:2])
    mine.write_text("my work")
    lost.unlink()
    assert main(["course", str(tmp_path), "--no-solutions"]) == 0
    assert mine.read_text() == "my work"
    assert read(lost).cells
    assert f"Kept {mine}" in capsys.readouterr().out


def test_the_handout_has_exercises_and_working_links_but_no_solutions(tmp_path):
    main(["course", str(tmp_path), "--no-solutions"])
    for chapter in CHAPTERS:
        expected = [cell.source for cell in read(chapter).cells if "solution" not in tags(cell)]
        text = (tmp_path / chapter.name).read_text(encoding="utf-8")
        assert [cell.source for cell in read(tmp_path / chapter.name).cells] == expected
        assert "Solution to" not in text
        assert ": right," not in text
        for link in re.findall(r"\]\(([\w/]+\.(?:ipynb|md))\)", text):
            assert (tmp_path / link).is_file()


def test_a_folder_that_cannot_be_made(tmp_path, capsys):
    (tmp_path / "file").write_text("mine")
    assert main(["course", str(tmp_path / "file")]) == 2
    assert "Cannot write" in capsys.readouterr().err
    assert (tmp_path / "file").read_text() == "mine"
