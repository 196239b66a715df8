"""The names of the files that one of satpy's readers takes, found without importing that reader."""

import yaml


def file_patterns(config: str) -> list[str]:
    """Return the trollsift patterns in the text of a reader's YAML file."""
    file_types = yaml.load(config, getattr(yaml, "CBaseLoader", yaml.BaseLoader)).get("file_types") or {}
    return [pattern for file_type in file_types.values() for pattern in file_type.get("file_patterns", ())]
