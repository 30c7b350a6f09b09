"""Splits a header line so that each label stands over its own column.

The line need not have the samples' delimiter, and between spaces a label may be several words. A split counts
only if it gives as many labels as there are columns, since one too many would shift every lead.
"""

import re
from collections import Counter
from dataclasses import dataclass

from ecglocate.ecg.files import words
from ecglocate.ecg.leads import is_standard
from ecglocate.ecg.tables.cells import Dialect, is_text, is_value
from ecglocate.ecg.tables.labels import is_lead_label, is_signal_label, is_unit, split_label

_TOKEN = re.compile(r""""[^"]*"|'[^']*'|[(\[][^)\]]*[)\]]|[^\s(\[]+|\S""")
# As in `Leads: I, II`.
_KEY = re.compile(r"[^,;\t:=\d]{1,30}[:=]\s*")
_OPENERS = ("elapsed", "sample", "relative", "date", "-")
_FOLLOWERS = ("#", "in", "en", "no", "no.", "nr", "nr.", "number", "index", "stamp")


@dataclass(frozen=True)
class Columns:
    """The rows of samples have this many columns, of which some are `filled` with numbers."""

    width: int
    filled: list[int]
    # Whether the first one only names or counts the rows, so that a header may leave it out.
    first_counts: bool


def lead_count(labels: list[str]) -> int:
    """Count the labels that contain a standard lead's name."""
    return sum(map(is_lead_label, labels))


def labels_in(line: str, dialect: Dialect, columns: Columns) -> list[str] | None:
    """Return a label for each column, or None if the line is not a header."""
    bare = (line if line.startswith(f"#{dialect.delimiter}") else line.lstrip("#% "))[:20_000]
    if (key := _KEY.match(bare)) and is_standard(re.split(r"[\s,;]", bare[key.end() :])[0]):
        bare = bare[key.end() :]
    if columns.filled == [0] and (value := _watch_setting(bare)):
        return [value]
    cells = _split(bare, dialect, columns)
    if cells is None:
        return None
    leads, filled = sum(is_standard(split_label(cell)[0] or "") for cell in cells), columns.filled
    texts = [cells[at] for at in filled if is_text(cells[at])]
    if leads > 1 or lead_count(texts) > 2:
        return cells
    is_sentence = not leads and any(re.search(r"[:=]\s|[:=]$|^\S+ \S+ \S+ \S+ \S", text) for text in texts)
    has_numbers = any(is_value(cells[at]) for at in filled)
    return None if is_sentence or has_numbers or len(texts) < max(len(filled) - 1, 1) else cells


def _watch_setting(line: str) -> str | None:
    """Return the lead or unit that a watch gives over its one column, as `Lead,Lead I` and `Unit,µV`."""
    key, value, *others = [*(cell.strip("\"' ") for cell in re.split("[,;\t]", line[:200])), ""]
    names_lead = is_standard(value) and not is_lead_label(key)
    names_unit = is_unit(value) and re.fullmatch(words.UNIT, words.fold(key))
    return value if key and (names_lead or names_unit) and not any(others) else None


def is_misfit(line: str) -> bool:
    """Return whether a line that `labels_in` refused was meant as a header, since it mostly names leads."""
    tokens = [token for token in re.split(r"[\s,;|]+", line[:2000].strip()) if not is_unit(token)]
    return (
        lead_count(tokens) > 1 and 4 * lead_count(tokens) > len(tokens) and not _KEY.match(line.lstrip("#% "))
    )


def _split(line: str, dialect: Dialect, columns: Columns) -> list[str] | None:
    least = columns.filled[-1] + 1
    own = dialect.split(line)
    if dialect.delimiter == "," and any(own[columns.width :]) and lead_count(own):
        # As in `Time, ms`, written without quotes.
        own = re.sub(r",\s*([^,]+)", _with_unit_joined, ",".join(own)).split(",")
    if dialect.delimiter is not None and len(own) >= least:
        # Surplus labels belong to empty columns, unless the first column does not match its label.
        is_shifted = any(own[columns.width :]) and not is_signal_label(own[0]) and not columns.first_counts
        return None if is_shifted and 0 in columns.filled else own
    for count in (columns.width, least, least - 1) if columns.first_counts else (columns.width, least):
        splits = [Dialect(mark).split(line.strip().rstrip(mark)) for mark in ",;\t"]
        splits += [
            [cell.strip("\"'") for cell in re.split(r"\s{2,}|\t", line.strip())],
            _grouped(line, count),
        ]
        for cells in splits:
            # Words between spaces are a header only over spaces, or where they name leads.
            is_apt = lead_count(cells) > 1 or dialect.delimiter is None or cells == own
            if len(cells) == count > 0 and is_apt and not any(len(_leads_in(cell)) > 1 for cell in cells):
                if count >= least:
                    return cells
                if is_signal_label(cells[0]) and lead_count(cells):
                    return ["row", *cells]
    return None


def _with_unit_joined(cell: re.Match[str]) -> str:
    return f" {cell[1]}" if is_unit(cell[1]) else cell[0]


def _leads_in(cell: str) -> list[str]:
    return [word for word in re.split(r"[\s,;]+", cell) if is_standard(word)]


def _grouped(line: str, count: int) -> list[str]:
    """Group the words of a line into about `count` labels.

    A word that comes with most leads, such as "lead" in any language, is part of each one's label.
    """
    tokens = _TOKEN.findall(line)[:2000]
    if len(tokens) <= count and not any(token[0] in "([" or is_unit(token) for token in tokens):
        return [token.strip("\"'") for token in tokens]
    if all(map(is_unit, tokens)):
        return tokens
    is_lead = [is_lead_label(token) for token in tokens]
    first_lead = is_lead.index(True) if any(is_lead) else len(tokens)
    repeats = Counter(token for token, lead in zip(tokens, is_lead, strict=True) if not lead)
    labels: list[str] = []
    is_open = False
    for token in tokens:
        folded = words.fold(token)
        is_unit_of_last = token[0] in "([" or is_unit(token) or folded in _FOLLOWERS
        is_shared = repeats[token] >= max(sum(is_lead) / 2, 2) or re.fullmatch(rf"{words.LEAD}\.?", folded)
        comes_first = tokens.index(token) < first_lead or not repeats[token] > 1
        if labels and (is_open or is_unit_of_last or (is_shared and not comes_first)):
            labels[-1] += f" {token}"
        else:
            labels.append(token.strip("\"'"))
        is_open = bool(is_shared and comes_first and not is_unit_of_last) or folded in _OPENERS
    # Surplus words form one label, if all the words that are not leads stand together.
    others = [index for index, label in enumerate(labels) if not is_lead_label(label)]
    spare = len(labels) - count
    if 0 < spare < len(others) < len(labels) and others[-1] - others[0] == len(others) - 1:
        labels[others[-1] - spare : others[-1] + 1] = [" ".join(labels[others[-1] - spare : others[-1] + 1])]
    return labels


def merged(labels: list[str], header: list[str]) -> list[str]:
    """Combine a further header row with the labels found so far.

    A row of units is appended to the names above it. Any other row replaces them, unless they name more
    leads.
    """
    if 2 * sum(map(is_unit, header)) > sum(map(bool, header)):
        names = labels + [""] * (len(header) - len(labels))
        units = header + [""] * (len(names) - len(header))
        return [
            f"{name} ({unit.strip('()[] ')})" if unit and (name or is_unit(unit)) else name
            for name, unit in zip(names, units, strict=True)
        ]
    return labels if lead_count(labels) > lead_count(header) else header
