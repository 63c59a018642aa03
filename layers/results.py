"""The layers that an analysis writes afresh each time, and the layers that it reads for them."""

_SOURCES = ("mechanisms", "subevents")

RESULTS = {
    **dict.fromkeys(
        ["clusters", "associations", "likely_faults"],
        ("epicenters", *_SOURCES, "faults", "sediments", "rivers"),
    ),
    "stress": _SOURCES,
    "slip_tendency": (*_SOURCES, "faults"),
}
