"""The cells of one column, and their conversion to numbers or text. An ambiguous cell is an error."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import TYPE_CHECKING, NoReturn

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from braincfg.core.errors import InvalidValueError, warn
from braincfg.core.extras import require
from braincfg.core.types import Unit
from braincfg.tables.columns import tidy
from braincfg.tables.escapes import unescaped

if TYPE_CHECKING:
    from pyarrow import ChunkedArray

NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
NUMBER_WITH_ANY_MARK = re.compile(NUMBER.replace(r"\.", "[.,]"))
POINT_GROUPED = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")  # 1.200 is twelve hundred in much of the world


def arrow(part: str = "") -> ModuleType:
    """Import pyarrow, or its submodule `part`. If it is missing, the error names the extra to install."""
    return require(f"pyarrow.{part}" if part else "pyarrow", extra="tables")


@dataclass(frozen=True, eq=False)
class Cells:
    """One column of a table, which can say in an error where a cell came from.

    Attributes:
        data: The values.
        header: The column's name in the file.
        place: Describes a row of the file for a message, as in ``edges.csv, line 7``.
        rows: The rows of the file that `data` holds, or None for all of them.
        decimal: The decimal mark, if the user gave it.
        delimiter: The file's delimiter. A semicolon suggests that the decimal mark is a comma.
        is_duration: Whether the file holds durations, which `data` gives in ms.
        is_column: False for the entries of a matrix, whose `place` names the column too.
        has_escapes: Whether braincfg wrote the file with an apostrophe before text that looks like a formula.
        usual_unit: The unit that the file's format implies, if neither the header nor the user states one.
    """

    data: ChunkedArray
    header: str
    place: Callable[[int], str]
    rows: np.ndarray | None = None
    decimal: str | None = None
    delimiter: str | None = None
    is_duration: bool = False
    is_column: bool = True
    has_escapes: bool = False
    usual_unit: Unit | None = None

    def __len__(self) -> int:
        return len(self.data)

    @property
    def is_text(self) -> bool:
        types = arrow().types
        return not (types.is_integer(self.data.type) or types.is_floating(self.data.type))

    def select(self, keep: np.ndarray | None) -> Cells:
        """Keep the rows where the mask `keep` is true, or all of them if it is None."""
        if keep is None:
            return self
        rows = np.flatnonzero(keep) if self.rows is None else self.rows[keep]
        return dataclasses.replace(self, data=self.data.filter(keep), rows=rows)

    def refuse(self, rows: ArrayLike, problem: str) -> NoReturn:
        """Raise an error for the first row in the mask `rows`. The message is its place, its value and `problem`."""
        raise InvalidValueError(self._message(rows, problem))

    def _message(self, rows: ArrayLike, problem: str) -> str:
        row = int(np.argmax(np.asarray(rows)))
        value = self.data[row].as_py()
        shown = "an empty cell" if value is None or not str(value).strip() else f"{value!r:.60}"
        place = self.place(row if self.rows is None else int(self.rows[row]))
        return f"{place}{f', column {self.header!r}' * self.is_column}: {shown} {problem}"

    def doubt_points(self) -> None:
        """For a column of whole numbers: warn if every point in it could separate thousands, as in ``1.200``."""
        if self.decimal or not self.is_text:
            return
        texts, codes = self.distinct()
        marked = [text for text in texts if "." in text]
        if marked and all(map(POINT_GROUPED.fullmatch, marked)) and not all(text.endswith(".000") for text in texts):
            problem = "is read with a decimal point, which may separate thousands instead. If not, pass decimal='.'."
            warn(self._message(codes == texts.index(marked[0]), problem))

    def distinct(self) -> tuple[list[str], np.ndarray]:
        """The distinct values as tidy text, and for each row the index of its value."""
        texts, codes = self.as_written()
        return self.without_escapes(texts), codes

    def without_escapes(self, texts: list[str]) -> list[str]:
        return list(map(unescaped, texts)) if self.has_escapes else texts

    def as_written(self) -> tuple[list[str], np.ndarray]:
        """`distinct`, with any escapes left in place."""
        data = self.data.cast("float32") if self.data.type == "float16" else self.data  # Arrow encodes no float16
        if not arrow().types.is_dictionary(data.type):
            data = (data.fill_null("") if self.is_text else data).dictionary_encode(null_encoding="encode")
        joined = data.unify_dictionaries().combine_chunks()
        texts = ["" if each is None else tidy(str(each)) for each in joined.dictionary.to_pylist()]
        codes = joined.indices.to_numpy()
        if self.rows is not None:  # the dictionary still holds the cells of rows that were left out
            is_used = np.bincount(codes, minlength=len(texts)) > 0
            texts, codes = list(itertools.compress(texts, is_used)), (np.cumsum(is_used) - 1)[codes]
        return texts, codes

    def mask(self, test: Callable[[str], bool]) -> np.ndarray:
        """A mask of the rows whose text passes `test`, which is called once for each distinct value."""
        texts, codes = self.distinct()
        return np.array([test(text) for text in texts], bool)[codes]

    def matching(self, pattern: str) -> np.ndarray:
        """A mask of the rows whose whole text matches `pattern`."""
        return _matches(self.data, pattern).to_numpy()

    def array(self, dtype: DTypeLike | None = None) -> np.ndarray:
        """A column of numbers as one array."""
        if self.data.null_count:
            self.refuse(self.data.is_null(), "is not a number.")
        parts = [chunk.to_numpy() for chunk in self.data.chunks] or [np.empty(0, np.int64)]
        with np.errstate(over="ignore"):
            return np.concatenate(parts, dtype=dtype, casting="unsafe")

    def numbers(self, dtype: DTypeLike | None = np.float64) -> np.ndarray:
        """The cells as finite numbers."""
        numbers = (dataclasses.replace(self, data=self._parsed()) if self.is_text else self).array(dtype)
        if not (is_finite := np.isfinite(numbers)).all():
            self.refuse(~is_finite, f"is not a finite number in {numbers.dtype}.")
        return numbers

    def _parsed(self) -> ChunkedArray:
        compute = arrow("compute")
        text = compute.utf8_trim(self.data.cast("string").fill_null(""), " \t\0\xa0\u202f")
        text = compute.replace_substring(text, "−", "-")
        mark = self.decimal or self._decimal_mark(text)
        separator = "," if mark == "." else "."
        if self.decimal and _any(compute.match_substring(text, separator)):
            grouped = _matches(text, rf"[+-]?[1-9][0-9]{{0,2}}(\{separator}[0-9]{{3}})+(\{mark}[0-9]*)?")
            text = compute.if_else(grouped, compute.replace_substring(text, separator, ""), text)
        if not compute.all(valid := _matches(text, NUMBER.replace(r"\.", "\\" + mark)), min_count=0).as_py():
            hint = " The decimal mark of this column is a comma." if mark == "," else ""
            remedy = "leave the row out with where=" if self.is_column else "write 0 where there is no synapse"
            self.refuse(compute.invert(valid), f"is not a number.{hint} Correct it, or {remedy}.")
        return compute.replace_substring(text, mark, ".").cast("float64")

    def _decimal_mark(self, text: ChunkedArray) -> str:
        """Infer the decimal mark. Raise if it could also be a thousands separator in every cell, as in ``1,234``."""
        compute = arrow("compute")
        mark = "," if _any(_matches(text, r"[+-]?[0-9]*,[0-9]+([eE][+-]?[0-9]+)?")) else "."
        if mark == ("," if self.delimiter == ";" else "."):
            return mark
        marked = compute.match_substring(text, mark)
        could_group = _matches(text, rf"[+-]?[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+")
        if _any(marked) and not _any(compute.and_not(marked, could_group)):
            self.refuse(marked, "could have a decimal mark or a thousands separator. Pass decimal='.' or decimal=','.")
        return mark


def _matches(text: ChunkedArray, pattern: str) -> ChunkedArray:
    return arrow("compute").match_substring_regex(text, f"^(?:{pattern})$")


def _any(mask: ChunkedArray) -> bool:
    return bool(arrow("compute").any(mask).as_py())
