"""What a report was asked for, and the command that asks for it again."""

import json
import os
import shlex
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from lotsim.commands.stress.function import check_options
from lotsim.errors import InputError
from lotsim.inputs.sources import Changes, Document, Source, refuse_horizon_ends
from validation.claims import Settings

SAVED_AS = "input.toml"
_REPEATABLE = {"overrides": "--set", "policy": "--policy"}


@dataclass(frozen=True)
class Request:
    """The arguments of `lotsim.report`, with its run options as `settings`."""

    source: Source
    overrides: Changes = None
    policy: Changes = None
    form: str | None = None
    method: str | None = None
    shortage_cost: float | None = None
    backorder_cost: float | None = None
    fill_rate: float | None = None
    tune: bool = True
    horizon_ends: bool = False
    settings: Settings = field(default_factory=Settings)

    @property
    def prices_shortages(self) -> bool:
        """Whether the stress test adds a shortage cost that the other sections lack."""
        return self.shortage_cost is not None or self.backorder_cost is not None

    @property
    def changes(self) -> dict[str, Any]:
        """The changes to the source, as the keywords of a public function."""
        return {key: getattr(self, key) for key in ("overrides", "policy", "form")}

    @property
    def sampling(self) -> dict[str, Any]:
        """The run options, as the keywords of a public function."""
        keys = ("replications", "seed", "confidence")
        return {key: getattr(self.settings, key) for key in keys} | asdict(self.settings.compute)

    @property
    def is_named(self) -> bool:
        """Whether a command line can name the source."""
        return isinstance(self.source, str | os.PathLike)

    def check(self, document: Document) -> None:
        """Refuse a bad option now; later it would only leave a section out."""
        refuse_horizon_ends(document, self.horizon_ends)
        costs = {"shortage_cost": self.shortage_cost, "backorder_cost": self.backorder_cost}
        check_options(document.label, costs, self.fill_rate, self.settings.replications)
        label, seed = document.label, self.settings.seed
        if seed < 0:
            raise InputError(f"{label}: seed: {seed} is not valid; use 0 or more")
        for key, value in {"method": self.method, "tolerance": self.settings.tolerance}.items():
            if not document.is_model and value is not None:
                raise InputError(
                    f"{label}: {key}: it is for a formula, and a scenario has none; drop it"
                )

    def command(self) -> str:
        """Where the work is done changes no number, so that is left out."""
        parts = ["lotsim", "report", str(self.source) if self.is_named else SAVED_AS]
        usual = Request(self.source)._flags()
        for key, value in self._flags().items():
            if key in _REPEATABLE:
                for name, each in (value or {}).items():
                    parts += [_REPEATABLE[key], f"{name}={_inline(each)}"]
            elif key == "tune":
                if not value:
                    parts.append("--no-tune")
            elif key == "horizon_ends":
                if value:
                    parts.append("--horizon-ends")
            elif value != usual[key] or key == "seed":
                parts += [f"--{key.replace('_', '-')}", str(value)]
        return shlex.join([*parts, "-o", "report.html"])

    def _flags(self) -> dict[str, Any]:
        every = vars(self) | self.sampling | {"tolerance": self.settings.tolerance}
        left_out = ("source", "settings", "workers", "scheduler")
        return {key: value for key, value in every.items() if key not in left_out}


def _inline(value: Any) -> str:
    """A value as TOML on one line."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_inline(k)} = {_inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
