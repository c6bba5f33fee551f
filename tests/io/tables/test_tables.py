"""Finding the table, its encoding and its columns."""

import io
import pickle

import pytest

from onemachine import InputError, Instance, Job, OneMachineWarning, read
from onemachine.io import cells

JOBS = Instance([Job("Axle", 1.5, 4, 2), Job("Hub", 3, 0, 5)])


def parse(content, **keywords):
    return read(io.BytesIO(content.encode() if isinstance(content, str) else content), **keywords)


@pytest.mark.parametrize(
    "text",
    [
        "job,duration,release,weight\nAxle,1.5,4,2\nHub,3,0,5",
        "job;duration;release;weight\r\nAxle;1,5;4;2\r\nHub;3;0;5\r\n;;;\r\n",
        "job\tp\tr\tw\rAxle\t1.5\t4\t2\rHub\t3\t0\t5\r",
        'job, p, r, w\n"Axle", "1,5", 4, 2\n\n  \n Hub ,3e0,0,\uff15\n',
        "sep=;\njob;p;r;w\nAxle;1.5;4;2\nHub;3;0;5",
        "job p r w\nAxle  1.5 4 2\nHub 3 0 5",
        "```csv\njob,p,r,w\nAxle,1.5,4,2\nHub,3,0,5\n```\n",
        "| job | p | r | w |\n|---|---|---|---|\n| Axle | 1.5 | 4 | 2 |\n| Hub | 3 | 0 | 5 |\n",
        "Lathe 2, week 11\nDuration,5 days\n\n,j,p,r,w,note\n,Axle,1.5,4,2,rush\n,Hub,3,0,5\n",
        "job,p,r,w\nAxle,1.5,4,2,\nHub,3,0,5,\n",
        "Plan\n,Axle,Hub\nProcessing times,1.5,3\nArrivals,4,0\nWeights,2,5\n",
        "job,p,r,w\n,-,-,-\nAxle,1.5,4,2\nHub,3,0,5",
        "Widget,p,r,w\nAxle,1.5,4,2\nHub,3,0,5",
        "job,duration,release,weight\n,h,min,-\nAxle,1.5,240,2\nHub,3,0,5",
        '[{"job": "Axle", "p": 1.5, "r": 4, "w": 2}, {"w": "5", "job": "Hub", "p": 3, "r": 0}]',
        '{"jobs": [{"id": "Axle", "p": 1.5, "r": 4, "w": 2}, {"id": "Hub", "p": 3, "r": 0, "w": 5}]}',
    ],
)
def test_layouts(text):
    assert parse(text) == JOBS


@pytest.mark.parametrize(
    "header",
    [
        "JOBS,PROCESSINGTIMES,RELEASE DATES,WEIGHTS,DUE DATES,DEADLINES,PREDECESSORS",
        "jobId,processingTime,readyTime,weight,dueDate,hardDeadline,dependsOn",
        "j,p_j,r_j,w_j,d_j,deadline,pred",
        "Order No.,proc [h],arrival_hours,wi,due (in hours),deadline,after",
        "Aufträge,Dauer in Stunden,Freigabe,Gewichte,Faelligkeit,Frist,Vorgänger",
        "Tâche,Durée,Date de disponibilité,Poids,Échéance,Date limite,Prédécesseurs",
        "Tarea,Duración,Llegada,Peso,Fecha de entrega,Fecha límite,Predecesores",
        "Lavoro,Durata,Rilascio,Pesi,Scadenza,Termine ultimo,Predecessori",
        "ジョブ,処理時間\uff08分\uff09,到着時刻,重み,納期,締切,先行作業",
    ],
)
def test_headers(header):
    assert parse(f"{header}\nA,1,2,3,4,5,\nB,6,7,8,,-,A").jobs == (
        Job("A", 1, 2, 3, 4, 5),
        Job("B", 6, 7, 8, after=["A"]),
    )


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((encoding, "Größe 軸") for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("cp1252", "Größe à 5 €"),
        ("cp932", "軸"),
        ("cp932", "ソケット表"),
    ],
)
def test_encodings(encoding, name):
    assert parse(f"job,duration\n{name},1\n".encode(encoding)).names == (name,)


def test_a_rare_code_page_is_guessed_aloud_or_named():
    names = ("Корпус насоса", "Крышка редуктора")
    raw = f"job,duration\n{names[0]},1\n{names[1]},2\n".encode("cp1251")
    with pytest.warns(OneMachineWarning, match="--encoding"):
        parse(raw)
    assert parse(raw, encoding="cp1251").names == names


def test_jobs_named_like_symbols_do_not_turn_the_table():
    names, numbers = "DJPRW", "12345"
    upright = "job,duration\n" + "\n".join(map(",".join, zip(names, numbers, strict=True)))
    sideways = f"job,{','.join(names)}\nduration,{','.join(numbers)}"
    assert parse(upright) == parse(sideways) == Instance.from_arrays([1, 2, 3, 4, 5], names=list(names))


def test_notes_say_what_was_read_and_ignored():
    jobs = parse("Name,duration,Runtime,Colour\nA,1,9,red", columns={"duration": "runtime"})
    assert jobs.duration.tolist() == [9]
    assert jobs.notes == ("Columns read: 'Name' as job, 'Runtime' as duration; ignored: 'duration', 'Colour'",)


def test_a_note_says_that_rows_above_the_header_are_skipped():
    assert "header is in row 3" in parse("Week 11\n\njob,p\nA,1").notes[1]


def test_columns_by_number_or_left_unread():
    jobs = parse("job,p,p,w\nA,1,2,3", columns={"duration": "#3", "weight": None})
    assert jobs.jobs == (Job("A", 2),)


@pytest.mark.parametrize(
    ("header", "advice"),
    [("Priority", "weight=Priority"), ("Weight (kg)", "weight='Weight"), ("Relase", "release=Relase")],
)
def test_doubtful_columns_are_ignored_with_advice(header, advice):
    with pytest.warns(OneMachineWarning, match=f"--column {advice}"):
        assert parse(f"job,duration,{header}\nA,1,7").jobs == (Job("A", 1),)


def test_an_empty_weight_takes_its_default_aloud():
    with pytest.warns(OneMachineWarning, match="'weight' is empty in row 3"):
        assert parse("job,duration,weight\nA,1,7\nB,1,").weight.tolist() == [7, 1]


def test_a_totals_row_is_left_out_only_if_it_is_one():
    with pytest.warns(OneMachineWarning, match="row 4 is left out"):
        assert parse("job,duration\nA,1\nB,2\nTotal,3").names == ("A", "B")
    with pytest.warns(OneMachineWarning, match="row 4 is read as a job"):
        assert parse("job,duration\nA,1\nB,2\nTotal,7").names == ("A", "B", "Total")


@pytest.mark.parametrize("cell", ["A;B C", '"A, B C"', "A|B C", "\"['A', 'B C']\""])
def test_lists_of_predecessors(cell):
    assert parse(f"job,p,after\nA,1,\nB C,1,none\nD,1,{cell}").jobs[2].after == ("A", "B C")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("job,duration\n", "no jobs"),
        ("job,Slot\nA,1", "no duration column among 'job', 'Slot'.*--column duration="),
        ("job,p,duration\nA,1,2", "--column duration=p or --column duration=duration"),
        ("job,p,p\nA,1,2", "duration=#2 or --column duration=#3"),
        ("job,p,r\nA,2,5,1\nB,1,1", "row 2 has 4 cells.*--separator"),
        ("job,p,r,note\nA,2,5,1,\nB,1,1,", "row 2 has 5 cells"),
        ('job,p,note\nA,1,"5 inch\nB,2,\nC,3,', "row 2: a quotation mark"),
        ("job,p,after\nA,1,B\nB,1,A", "cycle: 'A' -> 'B' -> 'A'"),
        ("p,after\n1,2\n1,", "--column job="),
        (b"job,p\n\xc3\xa4,1\n\xe4,1", "line 3.*--encoding"),
        (b"job,p\nB\xc3\xb6b\xeb,1", "line 2.*--encoding"),
        ('job,p\n"A,1\nB,2\nC",3', "row 2: a quotation mark"),
        ("job,duration\nA,tbd\nB,tbd\nP,3", "2 cells"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "XLS"),
        (b"PK\x03\x04" + bytes(100), "cannot be opened"),
        ('[{"p": 1,]', "line 1.*not valid JSON"),
        ('[{"p": 1, "p": 2}]', "'p' is given twice"),
        ('[{"p": true}]', "record 1"),
        ("[" * 100_000, "JSON"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals(content, message):
    with pytest.raises(InputError, match=message):
        parse(content)


def test_all_bad_cells_are_reported_at_once():
    with pytest.raises(InputError) as caught:
        parse("Week 11\njob,duration,weight,after\nA,tbd,1,\nB,-1,-1,\nA,1,NaN,Bb\n,,2,")
    places = [line.split(" (")[0].strip() for line in str(caught.value).splitlines() if line.startswith("  ")]
    cells = ["3B", "4B", "4C", "5A", "5C", "5D", "6A", "6B"]
    assert places == [f"row {row}, column {column}" for row, column in cells]


def test_the_size_limit(monkeypatch):
    with pytest.raises(InputError, match="limit is 2,000,000 rows"):
        parse("p\n" + "1\n" * (cells.MOST_ROWS + 1))
    monkeypatch.setattr(cells, "MOST_BYTES", 10)
    with pytest.raises(InputError, match="limit is 10 bytes"):
        parse("job,duration\nA,1")


def test_paths_and_open_files(tmp_path):
    path = tmp_path / "jobs.CSV"
    path.write_text("\ufeffjob,p,r,w\nAxle,1.5,4,2\nHub,3,0,5", encoding="utf-8")
    with path.open(encoding="utf-8") as file:
        assert read(path) == read(str(path)) == read(file) == JOBS
    for source in (tmp_path, tmp_path / "missing.csv", [1, 2]):
        with pytest.raises(InputError):
            read(source)


def test_a_table_pickles_with_its_clock():
    jobs = parse("job,duration,release\nA,1:00,2027-03-15 08:00")
    copy = pickle.loads(pickle.dumps(jobs))
    assert (copy, copy.clock, copy.notes) == (jobs, jobs.clock, jobs.notes)
