"""The words that people put above their columns."""

import re
import unicodedata
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from onemachine.io.clock import unit_named
from onemachine.io.words import words_of

# Of two columns that could name the jobs, the earlier word wins. Priority and successors are known only for warnings.
_WORDS = {
    "job": """job, job id, job no, job number, job name, task, task id, task no, task name, id, order no, order number,
        order id, work order, name, order, operation, activity, lot, batch, item, part, product,
        auftrag, auftragsnummer, auftragsnr, aufgabe, vorgang, bezeichnung, tâche, travail, travaux, commande, ordre,
        nom, tarea, trabajo, pedido, orden, nombre, lavoro, lavori, attività, commessa, commesse, ordine, compito, nome,
        ジョブ, ジョブ名, ジョブID, ジョブ番号, 作業, 作業名, タスク, タスク名, 仕事, 注文番号,
        オーダー, 名前, 名称, 品名""",
    "duration": """duration, dur, processing time, processing, process time, proc, proc time, processing duration,
        job duration, task duration, estimated duration, machining time,
        dauer, bearbeitungszeit, bearbeitungsdauer, prozesszeit, fertigungszeit,
        durée, durée de traitement, temps de traitement, durée opératoire, temps opératoire, temps d'exécution,
        duración, tiempo de proceso, tiempo de procesamiento, tiempo de procesado,
        durata, durate, tempo di lavorazione, tempi di lavorazione, tempo di processo, tempo di elaborazione,
        処理時間, 所要時間, 作業時間, 加工時間, 工数""",
    "release": """release, release date, release time, released, released at, ready, ready time, ready date, ready at,
        arrival, arrival time, arrival date, available, available from, available at, earliest start, not before,
        freigabe, freigabezeit, freigabedatum, freigabetermin, freigabezeitpunkt, ankunft, ankunftszeit, verfügbar ab,
        bereitstellung, bereitstellungszeit, frühester start, frühester beginn,
        disponibilité, date de disponibilité, disponible, arrivée, date d'arrivée, début au plus tôt, libération,
        date de libération, liberación, fecha de liberación, tiempo de liberación, llegada, fecha de llegada,
        tiempo de llegada, disponibilidad, fecha de disponibilidad, lanzamiento, fecha de lanzamiento,
        rilascio, data di rilascio, data rilascio, tempo di rilascio, arrivo, data di arrivo, disponibilità,
        リリース, リリース時刻, リリース時間, リリース日, リリース日時, 到着, 到着時刻, 到着時間, 到着日, 到着日時,
        開始可能時刻, 開始可能時間, 開始可能日, 開始可能日時, 着手可能時刻, 着手可能日, 投入時刻, 投入日""",
    "weight": """weight, wt, weighting, job weight, gewicht, gewichtung, poids, pondération, peso, pesi, ponderación,
        重み, 重さ, ウェイト, ウエイト, 重み係数""",
    "due": """due, due date, due time, due by, due at, delivery date, fällig, fällig am, fälligkeit, fälligkeitsdatum,
        fälligkeitstermin, termin, liefertermin, lieferdatum, échéance, date d'échéance, date due, date de livraison,
        vencimiento, fecha de vencimiento, entrega, fecha de entrega, scadenza, scadenze, data di scadenza, consegna,
        data di consegna, data consegna, 納期, 納期日, 納期時刻, 期日""",
    "deadline": """deadline, hard deadline, latest end, latest finish, frist, spätestes ende, date limite, date butoir,
        fecha límite, plazo, termine ultimo, data limite, 締切, 締め切り, 締切日, 期限, 最終期限, デッドライン""",
    "fixed_start": """fixed start, fixed start time, fixed start date, frozen start, firm start, locked start,
        pinned at, must start at, fester start, fixer start, fester beginn, fester starttermin, début fixe,
        début imposé, inicio fijo, inizio fisso, 固定開始, 固定開始時刻, 固定開始日時""",
    "predecessors": """predecessor, pred, prec, precedence, after, depends on, dependency, dependencies, prerequisite,
        vorgänger, prédécesseur, antécédent, predecesor, predecesora, precedente, precedencia, predecessore,
        predecessori, precedenze, 先行, 先行作業, 先行ジョブ, 先行タスク, 前工程""",
    "priority": """priority, priorities, prio, importance, priorität, priorité, prioridad, priorità,
        優先度, 優先順位, 重要度""",
    "successors": "successor, succ, nachfolger, successeur, sucesor, sucesora, successori, 後続, 後続作業, 後工程",
    "start": """scheduled start, start, start time, start date, begin, beginn, startzeit, anfang, début, inicio, inizio,
        開始, 開始時刻, 開始時間, 開始日時""",
    "end": """scheduled end, end, end time, end date, finish, finish time, completion, completion time, ende, endzeit,
        fin, fine, 終了, 終了時刻, 終了時間, 終了日時, 完了時刻""",
    "position": "position, pos, sequence, seq, rank, reihenfolge, rang, posición, secuencia, sequenza, 順序, 順番",
}
_SYMBOLS = {"j": "job", "p": "duration", "r": "release", "w": "weight", "d": "due"}
_VAGUE = {"job": "no, nr, number, 番号", "duration": "time, zeit, temps, tiempo, tempo, hours, minutes, stunden, 時間"}
_VAGUE["fixed_start"] = "pinned start"  # or "planned start" would pass for a misspelling of it
_BRACKETS = re.compile(r"[(\[【]([^)\]】]*)[)\]】]")
_IN = ("in", "en")


class Heading(NamedTuple):
    """What a header says. `remark` is what it holds in brackets, and `unit` the unit of time that it names."""

    field: str | None = None
    kind: str = "word"  # or "symbol", or "vague": taken only when no other column offers the field
    rank: int = 0
    unit: str | None = None
    remark: str = ""


def _vocabulary() -> dict[str, Heading]:
    known = {}
    for kind, lists in (("word", _WORDS), ("vague", _VAGUE)):
        for field, phrases in lists.items():
            for rank, phrase in enumerate(phrases.split(",")):
                for spelling in (phrase, phrase.replace("ä", "ae").replace("ü", "ue")):
                    known["".join(words_of(spelling))] = Heading(field, kind, rank)
    symbols = {letter + index: field for letter, field in _SYMBOLS.items() for index in ("", "i", "j")}
    return known | {symbol: Heading(field, "symbol") for symbol, field in symbols.items()}


_KNOWN = _vocabulary()


def _look_up(words: list[str]) -> Heading | None:
    joined = "".join(words)
    singulars = ["".join(word.removesuffix("s") for word in words)]
    singulars += [joined.removesuffix(ending) for ending in ("s", "es", "e", "n", "en")]
    return next((_KNOWN[key] for key in (joined, *(key for key in singulars if len(key) > 2)) if key in _KNOWN), None)


@lru_cache(maxsize=4096)
def heading(header: str) -> Heading:
    """Understand a header in any case, plural or camelCase, with a unit in brackets or at its end."""
    header = unicodedata.normalize("NFKC", header[:200])
    remarks = [remark.strip().casefold() for remark in _BRACKETS.findall(header)]
    units = (unit_named(remark.removeprefix("in ").removeprefix("en ")) for remark in remarks)
    unit = next(filter(None, units), None)
    words = words_of(_BRACKETS.sub(" ", header))
    found = _look_up(words)
    if words and (found is None or found.kind == "vague") and (last := unit_named(words[-1])):
        if found is None:
            found = _look_up(words[:-2] if len(words) > 2 and words[-2] in _IN else words[:-1])
        unit = unit or last
    if found is None or (found.field == "job" and unit):  # "job hours" names no jobs
        found = Heading()
    return found._replace(unit=unit, remark=" ".join(remarks))


def resembles(header: str) -> str | None:
    """Return the field that an unknown header may have been meant for: "Relase", or "Customer due date"."""
    words = words_of(header[:200])
    spelt_out = {key: known.field for key, known in _KNOWN.items() if known.kind == "word" and known.field != "job"}
    near = get_close_matches("".join(words), spelt_out, n=1, cutoff=0.82)
    within = [key for key in spelt_out if key in words or (key in "".join(words) and (len(key) > 6 or key > "ぁ"))]
    return next((spelt_out[key] for key in near + within), None)
