"""The pictures of each kind: `sections(instance, result, summary) -> list[PageSection]`."""
