"""The conditions and metadata of epochs, for tables and for MNE's spectra."""

import copy
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compat.mne_private import Inst
from .._utils.checks import quote, suggest

if TYPE_CHECKING:
    import pandas as pd


class Labels(NamedTuple):
    """The labels of the epochs in some MNE objects; an array's have none."""

    insts: Sequence[Inst]
    n_epochs: int
    is_epochs: bool

    def conditions(self) -> NDArray[np.object_]:
        """Return the name of each epoch's event; that of an array's is "1"."""
        found: list[str] = []
        for inst in self.insts:
            names = {code: name for name, code in inst.event_id.items()}
            found += [names.get(code, str(code)) for code in inst.events[:, 2]]
        return np.array(found or ["1"] * self.n_epochs, object)

    def metadata(self, columns: bool | str | Sequence[str] = True) -> "pd.DataFrame":
        """Return the metadata, or some columns of it, indexed by epoch from 0."""
        tables = [getattr(inst, "metadata", None) for inst in self.insts]
        if not tables or any(table is None for table in tables):
            raise ValueError(
                "These data have no metadata. Set epochs.metadata, or leave the "
                "metadata argument out."
            )
        import pandas as pd

        table = pd.concat(tables, ignore_index=True)
        if isinstance(columns, bool | np.bool_):
            return table
        wanted = [columns] if isinstance(columns, str) else list(columns)
        if missing := [name for name in wanted if name not in table]:
            raise ValueError(
                f"The metadata have no column {quote(missing)}."
                f"{suggest(missing[0], table)} They have {quote(table, 8)}."
            )
        return table[wanted]

    def add_to(
        self, table: "pd.DataFrame", metadata: bool | str | Sequence[str] = False
    ) -> "pd.DataFrame":
        """Add "condition" after the column "epoch", or drop that one; then metadata.

        A metadata column whose name is taken gets the suffix "_metadata".
        """
        if metadata is not False:
            extra = self.metadata(metadata)
            taken = {name: f"{name}_metadata" for name in (*table, "condition")}
            table = table.join(extra.rename(columns=taken), "epoch")
        if not self.is_epochs:
            return table.drop(columns="epoch")
        if self.insts:
            conditions = self.conditions()[table["epoch"].to_numpy()]
            table.insert(list(table).index("epoch") + 1, "condition", conditions)
        return table

    def of_epochs(self) -> dict[str, Any]:
        """Return the keywords that make MNE's spectra index as the Epochs do."""
        if len(self.insts) == 1:
            keys = ("events", "event_id", "selection", "drop_log", "metadata")
            return {key: copy.deepcopy(getattr(self.insts[0], key)) for key in keys}
        names, codes = np.unique(self.conditions(), return_inverse=True)
        order = np.arange(self.n_epochs)
        has_metadata = [inst.metadata is not None for inst in self.insts]
        return {
            "events": np.column_stack([order, 0 * order, codes + 1]),
            "event_id": {name: code for code, name in enumerate(names, 1)},
            "selection": order,
            "drop_log": ((),) * self.n_epochs,
            "metadata": self.metadata() if self.insts and all(has_metadata) else None,
        }

    def of_average(self) -> dict[str, Any]:
        """Return ``nave`` and ``comment`` of the epochs' mean, or of an Evoked."""
        if self.insts and hasattr(self.insts[0], "nave"):
            return {"nave": self.insts[0].nave, "comment": self.insts[0].comment}
        names = (name for inst in self.insts for name in getattr(inst, "event_id", ()))
        return {"nave": self.n_epochs, "comment": " + ".join(dict.fromkeys(names))}
