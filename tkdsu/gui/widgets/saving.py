"""A window whose changes count only once they are saved."""

from __future__ import annotations

from tkdsu.gui.widgets.dialog import Dialog, confirm


class SavingDialog(Dialog):
    """Closing it asks first if changes would be lost. `save` ends with `discard` if all is well."""

    @property
    def unsaved(self) -> bool:
        raise NotImplementedError

    def save(self) -> None:
        raise NotImplementedError

    def discard(self) -> None:
        super().close()

    def close(self) -> None:
        if not self.unsaved:
            self.discard()
        elif f"{self.tk.call('grab', 'current')}".startswith(f"{self}."):  # it is asking already
            self.bell()
        else:
            answers = {"Save": self.save, "Discard": self.discard}
            confirm(self, "Unsaved changes", f"Save your changes in {self.title()}?", answers)
