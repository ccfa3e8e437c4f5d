from roundcast.flows.check import check


def stops_and_others(folder, as_of=None):
    """What ``roundcast check`` finds, as two lists of lines."""
    findings = check(folder, as_of)
    return tuple(
        [str(finding) for finding in findings if (finding.severity == "stop") == stops]
        for stops in (True, False)
    )
