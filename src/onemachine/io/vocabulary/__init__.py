"""The words that the reader knows, one table for each language. Case, accents and plurals do not matter.

Each entry lists phrases between commas, and any entry may be left out.

- `FIELD header`: what stands above a column of the jobs' table. Of two columns that could name the jobs, the earlier
  phrase wins. A `vague` one is taken only if no other column offers the field. Priority and successors are known only
  for warnings.
- `UNIT unit`: the spellings of a unit of time.
- `weekdays` from Monday, and `months`, each with its spellings side by side.
- `code pages`: those of files that are not UTF-8. `letters` is the alphabet beyond ASCII, and `signs` a pattern that
  such text has, and that West European text does not turn into.
- Any other entry is a meaning. A phrase may have several: "Pausenende" is under both `break` and `end`. A sheet's name
  is known if it is a `... sheet` phrase, alone or with `filler` words.

A new header must not change the jobs of a table that could be read without it. So the headers marked `later`, and
all those of `LATER_LANGUAGES`, count only in a table whose durations need one of them. Elsewhere they draw a warning.
"""

from onemachine.io.vocabulary import (
    chinese,
    czech,
    english,
    french,
    german,
    italian,
    japanese,
    korean,
    polish,
    portuguese,
    russian,
    spanish,
    turkish,
)

FIRST_LANGUAGES = (english.WORDS, german.WORDS, french.WORDS, spanish.WORDS, italian.WORDS, japanese.WORDS)
LATER_LANGUAGES = (
    chinese.WORDS,
    korean.WORDS,
    portuguese.WORDS,
    polish.WORDS,
    czech.WORDS,
    russian.WORDS,
    turkish.WORDS,
)
LANGUAGES = FIRST_LANGUAGES + LATER_LANGUAGES


def phrases_in(entry: str) -> list[str]:
    return [" ".join(phrase.split()) for phrase in entry.split(",") if phrase]


def phrases_for(key: str) -> list[str]:
    """Return an entry's phrases in all languages."""
    return [phrase for language in LANGUAGES for phrase in phrases_in(language.get(key, ""))]
