"""What a GeoPackage holds, with the association and stress that follow from it."""

import json
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from geopandas import GeoDataFrame
from pydantic import TypeAdapter, ValidationError

from analyses.association.catalog import LAYERS, associate_layers, fingerprint
from analyses.association.results import FORMAT_VERSION, Cluster, Rupture
from analyses.sequence.results import Sequence
from analyses.sequence.study import study_sequence
from analyses.stress.study import study_stress
from analyses.stress.tendency import slip_tendencies
from gis.maps.contents import EVENT_LAYERS, Contents
from gis.store import layer_names, outdated_results
from layers.rows.columns import has_mechanism
from layers.rows.conform import conform
from layers.rows.earthquakes import descriptions, merge_earthquakes, real
from tdmt.support.errors import InputError

Record = TypeVar("Record")


class Holdings(Contents):
    """The layers by name. `computed` names the results that were not stored but worked out here."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.computed: list[str] = []
        self.names = layer_names(path)
        self.described = descriptions(**{name: real(self[name]) for name in EVENT_LAYERS})
        self.events = merge_earthquakes(self.described)
        if self["associations"].empty and len(self.events):
            found = associate_layers({name: self[name] for name in LAYERS})
            self._layers["associations"] = conform("associations", found.rows)
            self._layers["clusters"] = conform("clusters", found.outlines)
            self._layers["likely_faults"] = conform("likely_faults", found.likely_faults)
            self.computed.append("association")
        if self["stress"].empty and len(self.with_mechanisms):
            study = study_stress(self.with_mechanisms, "All mechanisms")
            self._layers["stress"] = conform("stress", study.rows())
            self._layers["slip_tendency"] = slip_tendencies(study, self["faults"])
            self.computed.append("stress")

    @property
    def title(self) -> str:
        names = self["frame"]["name"].dropna()
        return f"Earthquakes, faults and stress: {names.iloc[0] if len(names) else self.path.stem}"

    @cached_property
    def with_mechanisms(self) -> GeoDataFrame:
        return self.events[has_mechanism(self.events)]

    @cached_property
    def stress(self) -> GeoDataFrame:
        """The rows that are complete enough to put into words."""
        rows = real(self["stress"]).dropna(subset=["count", "shmax_deg", "shmax_90_deg", "regime"])
        return rows.assign(**{name: rows.get(name) for name in ("kind", "run", "planes")})

    @cached_property
    def tendencies(self) -> GeoDataFrame:
        """The slip tendency of the run that covers the most faults."""
        rows = real(self["slip_tendency"]).dropna(subset=["run", "name", "slip_tendency"])
        return rows[rows["run"].isin(rows["run"].mode()[:1])]

    @cached_property
    def clusters(self) -> list[Cluster]:
        return sorted(self._evidence("clusters", Cluster), key=lambda cluster: cluster.number)

    @cached_property
    def rupture(self) -> Rupture | None:
        return next(self._evidence("likely_faults", Rupture), None)

    @cached_property
    def sequence_statistics(self) -> Sequence | None:
        """Of the stored mainshock, or else of the first large earthquake that has aftershocks."""
        mainshocks = ["largest", *(each.largest_event_id for each in self.clusters[:3])]
        for mainshock in [self.rupture.event_id] if self.rupture else mainshocks:
            with suppress(InputError):
                if len(self.events) and (found := study_sequence(self.events, mainshock)).decay:
                    return found
        return None

    def _evidence(self, layer: str, kind: type[Record]) -> Iterator[Record]:
        reader = TypeAdapter(kind)
        for text in self[layer]["evidence"].dropna():
            try:
                record = json.loads(text)
                if record["format_version"] > FORMAT_VERSION:
                    raise InputError(f"{self.path}: its {layer} are of a later format; upgrade")
                yield reader.validate_python(record)
            except (json.JSONDecodeError, KeyError, TypeError, ValidationError) as error:
                raise InputError(
                    f"{self.path}: the evidence of its {layer} is damaged; "
                    "run seismotect associate again"
                ) from error

    @cached_property
    def outdated(self) -> list[str]:
        """Files of format version 1 know only which rows their association saw."""
        sentences, seen = outdated_results(self.path), {*self["clusters"]["inputs"].dropna()}
        is_told = any(each.startswith("The association") for each in sentences)
        if seen and not is_told and seen != {fingerprint({name: self[name] for name in LAYERS})}:
            sentences.append(
                "The association is outdated: the earthquakes or faults have changed since it was "
                "stored. Run seismotect associate again."
            )
        return sentences
