"""Tables without a header or with more than one, and the languages, code pages and formats they come in."""

# ruff: noqa: RUF001

import io
from collections import defaultdict

import pytest

from onemachine import InputError, Instance, Job, OneMachineWarning, read
from onemachine.io.clock import UNITS
from onemachine.io.text.headers import heading
from onemachine.io.text.words import weekdays_named, words_of
from onemachine.io.vocabulary import LANGUAGES, phrases_for, phrases_in

JOBS = Instance([Job("Axle", 7, weight=2), Job("Hub", 3, weight=5), Job("Pin", 4)])
BY_NUMBER = {"duration": "#2", "weight": "#3"}


def parse(content, **keywords):
    return read(io.BytesIO(content.encode() if isinstance(content, str) else content), **keywords)


@pytest.mark.parametrize(
    "text",
    [
        "Axle,7,2\nHub,3,5\nPin,4,1",
        "3\nAxle 7 2\nHub  3 5 \nPin 4 1\n",
        "Week twelve\n\nAxle;7,0;2\nHub;3,0;5\nPin;4,0;1",
        "3\t1\nAxle\t7\t2\t\nHub\t3\t5\t\nPin\t4\t1\t",
    ],
)
def test_no_header(text):
    assert parse(text, columns=BY_NUMBER) == JOBS
    with pytest.raises(InputError, match=r"no header.*--column duration=#"):
        parse(text)


def test_a_table_without_a_header_is_never_read_sideways():
    text = "\n".join(f"{name},{job + 1},2" for job, name in enumerate([*"ABCDEFGHIJKLMNOPQRSTUVWXYZ", "Part"]))
    assert parse(text, columns=BY_NUMBER).duration.tolist() == list(range(1, 28))
    with pytest.raises(InputError, match="no header"):
        parse(text)
    with pytest.raises(InputError, match=r"row 3, column B.*'tbd'"):
        parse("A,1,2\nB,2,2\nC,tbd,2\nD,1,1", columns=BY_NUMBER)


@pytest.mark.parametrize("names", ["Job 1|Job 2|Job 3", "Task A|Task B|Task C", "Job|Part|Pin"])
def test_names_that_read_like_headers(names):
    jobs = parse("\n".join(f"{name},7,2" for name in names.split("|")), columns=BY_NUMBER)
    assert jobs.names == tuple(names.split("|"))


@pytest.mark.parametrize("text", ["Instance one\n7,2\n3,5", "# p w\n7 2\n3 5"])
def test_a_comment_above_bare_numbers(text):
    assert parse(text, columns={"duration": "#1", "weight": "#2"}).jobs == (Job("1", 7, 0, 2), Job("2", 3, 0, 5))


def test_numbers_between_any_spaces_and_a_count_that_is_wrong():
    with pytest.warns(OneMachineWarning, match="count 3 jobs, but 2 rows"):
        assert parse("3\n 1  7\t2\n 2\t3 5\n", columns=BY_NUMBER).duration.tolist() == [7, 3]


@pytest.mark.parametrize(
    "text",
    [
        "job p w\nAxle\t7\t2\nHub\t3\t5\nPin\t4\t1",
        "Job name Processing time (h) Weight\nAxle \t 7\t2\t\nHub\t3\t5\t\nPin\t4\t1\t",
        "Week\t12\n\njob p w\nAxle\t7\t2\nHub\t3\t5\nPin\t4\t1",
        "job,p,w\nAxle,7,2,\nHub,3,5,,\nPin,4,1,",
        "job,p,w\nAxle,7,2,\nHub,3,5,\nPin,4,1",
        "job;p;w;\nAxle;7;2;;\nHub;3;5\nPin;4;1;",
        "job,p,w\nAxle,7,2\njob,p,w\nHub,3,5\n\nPin,4,1",
        '{"Axle": {"p": 7, "w": 2}, "Hub": {"w": 5, "p": 3}, "Pin": {"p": 4, "w": 1}}',
        '{"jobs": {"Axle": {"p": 7, "w": 2}, "Hub": {"w": 5, "p": 3}, "Pin": {"p": 4, "w": 1}}}',
        '[{"Axle": {"p": 7, "w": 2}}, {"Hub": {"w": 5, "p": 3}}, {"Pin": {"p": 4, "w": 1}}]',
        '{"job": ["Axle", "Hub", "Pin"], "duration": [7, 3, 4], "weight": [2, 5, 1]}',
        '{"duration": {"Axle": 7, "Hub": 3, "Pin": 4}, "weight": {"Axle": 2, "Hub": 5, "Pin": 1}}',
        "Lot,Widget,p,w\n,Axle,7,2\n,Hub,3,5\n,Pin,4,1",
        "Product,Widget,p,w\nOak,Axle,7,2\nOak,Hub,3,5\nAsh,Pin,4,1",
        "Batch,Zlecenie,p,w\n1,Axle,7,2\n1,Hub,3,5\n2,Pin,4,1",
        "id,length,w\nAxle,7,2\nHub,3,5\nPin,4,1",
        "id,p_times,w_values\nAxle,7,2\nHub,3,5\nPin,4,1",
        "WO #,Est. hrs,Length (m),Weight\nAxle,7,9,2\nHub,3,9,5\nPin,4,9,1",
        "id,Length,Time,w\nAxle,9,7,2\nHub,9,3,5\nPin,9,4,1",
    ],
)
def test_layouts(text):
    assert parse(text) == JOBS


def test_json_of_durations_by_name():
    assert parse('{"A": 3, "P": 4}').jobs == (Job("A", 3), Job("P", 4))


@pytest.mark.parametrize(
    "rest",
    ["job,p,w\nHub,1,1", "Who,City,Phone\nKim,Ulm,1", "Staff\nWho,Where\nKim,Hall", "Machine,Hours,Cost\nM1,8,1"],
)
def test_a_second_table_is_left_out_aloud(rest):
    with pytest.warns(OneMachineWarning, match="second table begins in row 6"):
        assert parse(f"job,p,w\nAxle,7,2\nHub,3,5\nPin,4,1\n\n{rest}") == JOBS


def test_a_bad_job_after_a_gap_is_no_second_table():
    with pytest.raises(InputError, match="'tbd'"):
        parse("job,p\nAxle,7\n\nHub,tbd\nPin,4")


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("工单号;加工时间(小时);到达时间;权重;交货期(天)", "gbk"),
        ("工單;處理時間(小時);到達時間;權重;交貨期(天)", "big5"),
        ("작업명;처리 시간(시간);도착 시간;가중치;납기(일)", "cp949"),
        ("Tarefa;Duração (horas);Liberação;Peso;Prazo (dias)", "cp1252"),
        ("Zadanie;Czas obróbki [godz.];Dostępność;Waga;Termin realizacji (dni)", "cp1250"),
        ("Zakázka;Doba zpracování (hod);Uvolnění;Váha;Termín dodání (dny)", "cp1250"),
        ("Заказ;Длительность, ч;Поступление;Вес;Срок (в днях)", "cp1251"),
        ("İŞ EMRİ;İşlem Süresi (saat);Geliş zamanı;AĞIRLIK;Teslim (gün)", "cp1254"),
    ],
)
def test_languages(header, encoding):
    for each in ("utf-8", encoding):
        assert parse(f"{header}\n70;1;2;3;4".encode(each)).jobs == (Job("70", 1, 2, 3, 96),)


@pytest.mark.filterwarnings("ignore:.*encoding is guessed")
@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *(("cp1250", names) for names in ("Tuleja Wał", "Śruba Nakrętka", "Łącznik", "Hřídel Čep", "Těsnění Kryt")),
        *(("cp1252", names) for names in ("Søren García Pièce", "Cœur Bêche", "5m³ £4 ¿Qué?", "Più Città", "Køb Æble")),
        ("cp1252", "Peça Você Ação"),
        ("cp1254", "Dişli Kapı Gövde"),
        ("cp1251", "Вал Втулка"),
        ("gbk", "电机盖板"),
        ("gbk", "齿轮 轴承座 外壳"),
        ("cp949", "기어 베어링 덮개"),
    ],
)
def test_names_in_a_code_page_under_english_headers(encoding, names):
    text = "job;duration\n" + "".join(f"{name};1\n" for name in names.split())
    assert parse(text.encode(encoding)).names == tuple(names.split())


def test_no_word_means_two_things():
    units, days = defaultdict(set), defaultdict(set)
    for unit in UNITS:
        for word in phrases_for(f"{unit} unit"):
            units["".join(words_of(word))].add(unit)
    for language in LANGUAGES:
        for day, spellings in enumerate(phrases_in(language["weekdays"])):
            for word in spellings.split():
                days[word] |= {day, *weekdays_named(word)}
        for key in (key for key in language if " header" in key and "hourly" not in key):
            assert {it: heading(it).field for it in phrases_in(language[key])} == dict.fromkeys(
                phrases_in(language[key]), key.split()[0]
            )
    assert [word for word, meanings in (*units.items(), *days.items()) if len(meanings) > 1] == []
